import { expect, test } from 'vitest';
import { Translator } from '../../../gateway/kubernetes/translator.ts';
import { startApisix } from '../../support/apisix.ts';
import { certificate } from '../../support/certificates.ts';
import {
  consumer,
  custom,
  endpoints,
  plugin,
  route,
  secret,
  service,
  soon,
  startAdminSpy,
  startController,
  startScene,
} from '../../support/controller.ts';
import { startGateway, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const KEY_AUTH = { authentication: { enable: true, type: 'keyAuth' } };
const kindsOf = (writes) => writes.map((write) => write.split('/')[0]);
const listOf = async (gw, collection) => (await gw.admin.get(`/${collection}`)).json.list.map(({ value }) => value);

function oneOfEach() {
  const { cert, key } = certificate('shop.test');
  return [
    secret('tls', { 'tls.crt': cert, 'tls.key': key }),
    custom('ApisixTls', 'shop', { hosts: ['shop.test'], secret: { name: 'tls', namespace: 'default' } }),
    consumer('ada', { value: { key: 'adas-key' } }),
    custom('ApisixPluginConfig', 'shared', { plugins: [plugin('cors', {})] }),
    custom('ApisixGlobalRule', 'ids', { plugins: [plugin('request-id', {})] }),
    route('orders', { ...KEY_AUTH, plugin_config_name: 'shared' }),
  ];
}

test('a route is served, follows its Endpoints and its backend, and goes, with writes in order', async () => {
  const { cluster, gw, admin, start, statusOf } = await startScene();
  await using other = await startEcho('other');
  await start();
  cluster.apply(route('orders'));
  await soon(() => statusOf('/orders')).toBe(200);
  await soon(() => kindsOf(admin.writes)).toEqual(['PUT upstreams', 'PUT routes']);

  admin.writes.length = 0;
  cluster.apply(endpoints('web', other.port));
  await soon(() => kindsOf(admin.writes)).toEqual(['PUT upstreams']);
  expect((await gw.request('/orders')).json.name).toBe('other');

  admin.writes.length = 0;
  cluster.apply(service('next'), endpoints('next', other.port), route('orders', { backend: 'next' }));
  await soon(() => admin.writes.at(-1)).toMatch(/^DELETE upstreams/);
  await soon(() => statusOf('/orders')).toBe(200);

  cluster.delete('ApisixRoute', 'orders');
  await soon(() => listOf(gw, 'upstreams')).toEqual([]);
  await soon(() => kindsOf(admin.writes.slice(-2))).toEqual(['DELETE routes', 'DELETE upstreams']);
  expect(admin.refused).toEqual([]);
});

test('a changed Secret rewrites only its consumer', async () => {
  const { cluster, admin, start, statusOf, conditionOf } = await startScene();
  cluster.apply(
    secret('key', { key: 'first' }),
    consumer('ada', { secretRef: { name: 'key' } }),
    route('orders', KEY_AUTH),
  );
  await start();
  await soon(() => conditionOf('orders')?.status).toBe('True');
  expect(await statusOf('/orders', withKey('first'))).toBe(200);
  admin.writes.length = 0;
  cluster.apply(secret('key', { key: 'second' }));
  await soon(() => admin.writes).toEqual(['PUT consumers']);
  expect([await statusOf('/orders', withKey('first')), await statusOf('/orders', withKey('second'))]).toEqual([
    401, 200,
  ]);
});

test('a renamed rule is written before the old one goes, even if the write fails at first', async () => {
  const { cluster, admin, start, conditionOf } = await startScene();
  cluster.apply(route('orders'));
  await start();
  await soon(() => conditionOf('orders')?.status).toBe('True');
  admin.writes.length = 0;
  let failures = 2;
  admin.intercept = ({ method }) => (method === 'PUT' && failures-- > 0 ? 503 : undefined);
  const renamed = route('orders');
  renamed.spec.http[0].name = 'renamed';
  cluster.apply(renamed);
  await soon(() => kindsOf(admin.writes)).toEqual(['PUT routes', 'DELETE routes']);
});

test('a restart writes nothing, to the gateway or the cluster, and prunes what went meanwhile', async () => {
  const { cluster, gw, admin, start } = await startScene();
  cluster.apply(oneOfEach(), route('old'));
  const first = await start();
  await soon(() => cluster.all('Event').length).toBe(6);
  expect((await gw.requestTls('shop.test', '/orders', withKey('adas-key'))).status).toBe(200);
  await first.stop();

  cluster.delete('ApisixRoute', 'old');
  admin.writes.length = cluster.calls.length = 0;
  await (await start({ timings: { resync: 30 } })).resyncs(2);
  expect(kindsOf(admin.writes)).toEqual(['DELETE routes']);
  expect(cluster.calls.filter(({ verb, kind }) => verb === 'patch' || kind === 'Event')).toEqual([]);
});

test('a resync repairs what was changed or deleted, and leaves the rules of others alone', async () => {
  const { cluster, gw, echo, start, statusOf, conditionOf } = await startScene();
  await gw.admin.put('/routes/mine', { uri: '/mine', upstream: echo.config });
  cluster.apply(route('changed'), route('deleted'));
  await start({ timings: { resync: 30 } });
  await soon(() => conditionOf('deleted')?.status).toBe('True');
  const [changed, deleted] = await Promise.all(
    ['changed', 'deleted'].map(async (uri) => (await gw.admin.get(`/routes?uri=${uri}`)).json.list[0].value),
  );
  await gw.admin.patch(`/routes/${changed.id}`, { status: 0 });
  await gw.admin.delete(`/routes/${deleted.id}`);
  await gw.admin.put('/routes/stray', { uri: '/stray', labels: changed.labels, upstream: echo.config });
  await soon(() => Promise.all(['/changed', '/deleted', '/stray', '/mine'].map((path) => statusOf(path)))).toEqual([
    200, 200, 404, 200,
  ]);
});

test.each([
  { name: 'by itself', timings: { probe: 30 }, change: [] },
  { name: 'when a route names a lost upstream', timings: {}, change: [route('new')] },
])('a gateway that comes back empty is filled again $name, before the resync', async ({ timings, change }) => {
  const { cluster, admin, start, conditionOf } = await startScene();
  cluster.apply(route('orders'));
  await start({ timings });
  await soon(() => conditionOf('orders')?.status).toBe('True');
  await using empty = await startGateway();
  admin.target = empty.adminUrl;
  cluster.apply(change);
  for (const path of ['/orders', ...change.map(({ metadata }) => `/${metadata.name}`)])
    await soon(async () => (await empty.request(path)).status).toBe(200);
  expect(cluster.all('Event').filter(({ type }) => type === 'Warning')).toEqual([]);
});

test('a rule that someone else took over is neither overwritten nor deleted, and the status says so', async () => {
  const { cluster, gw, echo, start, statusOf, conditionOf } = await startScene();
  cluster.apply(route('orders'), route('carts'));
  await start();
  await soon(() => conditionOf('carts')?.status).toBe('True');
  for (const { id, uri, uris } of await listOf(gw, 'routes'))
    await gw.admin.put(`/routes/${id}`, { uri: `/theirs${uri ?? uris[0]}`, upstream: echo.config });

  cluster.delete('ApisixRoute', 'carts');
  cluster.apply(route('orders', { priority: 5 }));
  await soon(() => conditionOf('orders')).toMatchObject({ status: 'False', reason: 'RuleNotOwned' });
  cluster.apply(route('later'));
  await soon(() => conditionOf('later')?.status).toBe('True');
  expect([await statusOf('/theirs/orders'), await statusOf('/theirs/carts')]).toEqual([200, 200]);

  await gw.admin.delete(`/routes/${(await gw.admin.get('/routes?uri=/theirs/orders')).json.list[0].value.id}`);
  await soon(() => statusOf('/orders')).toBe(200);
});

test('a rule that keeps failing is tried fast and then slowly, and holds up no other', async () => {
  const { cluster, admin, start, statusOf, conditionOf } = await startScene();
  const tries = [];
  admin.intercept = ({ body }) => (body.includes('/unlucky') && tries.push(performance.now()) <= 6 ? 500 : undefined);
  cluster.apply(route('unlucky'), route('fine'));
  await start({ timings: { slowRetry: 600 } });
  await soon(() => conditionOf('unlucky')).toMatchObject({ status: 'False', reason: 'GatewayError' });
  expect(await statusOf('/fine')).toBe(200);
  await soon(() => conditionOf('unlucky').status).toBe('True');
  expect(tries).toHaveLength(7);
  expect(tries[6] - tries[5]).toBeGreaterThan(590);
});

test('while the gateway is down, only what changed says so, and all is made up for afterwards', async () => {
  const { cluster, admin, start, statusOf, conditionOf } = await startScene();
  cluster.apply(route('old'));
  const controller = await start({ timings: { probe: 30 } });
  await soon(() => conditionOf('old')?.status).toBe('True');
  admin.intercept = () => 'drop';
  cluster.apply(route('new'));
  await soon(() => conditionOf('new')?.message).toMatch(/Cannot reach the gateway/);
  expect(conditionOf('old').status).toBe('True');
  expect((await controller.get('/metrics')).text).toContain('gw_controller_gateway_up 0\n');
  admin.intercept = () => undefined;
  await soon(() => conditionOf('new').status).toBe('True');
  expect(await statusOf('/new')).toBe(200);
});

test('it drives an APISIX that has no stream mode, and a restart writes nothing', async () => {
  const { cluster, conditionOf } = await startScene();
  await using apisix = await startApisix();
  const admin = await startAdminSpy(`http://${apisix.adminUrl}`);
  const backend = { serviceName: 'web', servicePort: 80 };
  const stream = [{ name: 'tcp', protocol: 'TCP', match: { ingressPort: 9100 }, backend }];
  const many = Array.from({ length: 12 }, (_, index) => route(`r${index}`));
  cluster.apply(oneOfEach(), many, custom('ApisixRoute', 'tcp', { stream }));
  apisix.put('routes/mine', { uri: '/mine' });
  const first = await startController(cluster, admin);
  await soon(() => cluster.all('Event').length).toBe(18);
  expect(cluster.all('Event').filter(({ type }) => type === 'Warning')).toHaveLength(1);
  expect(conditionOf('tcp').message).toContain('stream mode is disabled');
  await first.stop();

  admin.writes.length = 0;
  await (await startController(cluster, admin, { timings: { resync: 30 } })).resyncs(2);
  expect(admin.writes).toEqual([]);
  for (const { kind, metadata } of [...oneOfEach(), ...many]) cluster.delete(kind, metadata.name);
  cluster.delete('ApisixRoute', 'tcp');
  await soon(() => [...apisix.objects.keys()]).toEqual(['routes/mine']);
});

test('with 5,000 routes, a start makes no Admin write, and one Endpoints change makes one', async () => {
  const { cluster, gw, admin, start, conditionOf } = await startScene();
  await using other = await startEcho('other');
  cluster.apply(Array.from({ length: 5000 }, (_, index) => route(`r${index}`)));
  // One batch fills the gateway several times sooner than the controller would.
  const translator = new Translator();
  for (const object of ['Service', 'Endpoints', 'ApisixRoute'].flatMap(cluster.all)) translator.set(object);
  translator.refresh();
  const edits = [...translator.rules()].map(({ kind, id, value }) => ({ kind, id, value }));
  expect((await gw.admin.gw('/apply', { edits })).status).toBe(200);

  await start({ electsLeader: false, timings: { statusPause: 1000 } });
  await expect.poll(() => conditionOf('r0')?.status, { timeout: 60_000 }).toBe('True');
  expect(cluster.calls.filter(({ verb, kind }) => verb === 'list' && kind === 'ApisixRoute')).toHaveLength(10);
  cluster.apply(endpoints('web', other.port));
  await soon(async () => (await gw.request('/r4999')).json.name).toBe('other');
  // Whatever else that change led to is done before a later one is.
  cluster.delete('ApisixRoute', 'r0');
  await soon(() => kindsOf(admin.writes)).toEqual(['PUT upstreams', 'DELETE routes']);
});
