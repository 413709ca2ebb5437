import { expect, test } from 'vitest';
import { startApisix } from '../../support/apisix.ts';
import {
  consumer,
  custom,
  ingress,
  plugin,
  route,
  secret,
  service,
  soon,
  startController,
  startScene,
} from '../../support/controller.ts';
import { withKey } from '../../support/gateway.ts';

const BROKEN_PLUGIN = plugin('ip-restriction', { whitelist: ['not an address'] });
const patchesOf = (cluster) => cluster.calls.filter(({ verb }) => verb === 'patch');

test('the condition follows the generation, keeps those of others, and is written once for each change', async () => {
  const { cluster, start, conditionOf, eventsOf } = await startScene();
  const theirs = { type: 'Reviewed', status: 'True' };
  cluster.apply({ ...route('orders'), status: { conditions: [theirs] } });
  const controller = await start({ timings: { resync: 30 } });
  const synced = { type: 'ResourcesAvailable', status: 'True', reason: 'ResourcesSynced' };
  await soon(() => conditionOf('orders')).toMatchObject({ ...synced, observedGeneration: 1 });

  cluster.apply(route('orders', { match: { paths: 7 } }));
  await soon(() => conditionOf('orders')).toMatchObject({ status: 'False', observedGeneration: 2 });
  expect(conditionOf('orders').message).toContain('spec.http[0].match.paths');

  cluster.apply(route('orders'));
  await soon(() => conditionOf('orders')).toMatchObject({ ...synced, observedGeneration: 3 });
  await controller.resyncs(2);
  expect(cluster.get('ApisixRoute', 'orders').status.conditions[0]).toEqual(theirs);
  expect(patchesOf(cluster)).toHaveLength(3);
  expect(eventsOf('orders')).toEqual([
    'Normal ResourcesSynced',
    'Warning ResourceSyncAborted',
    'Normal ResourcesSynced',
  ]);
});

test('a status is written again after a conflict, and when someone wipes it', async () => {
  const { cluster, start, conditionOf, eventsOf } = await startScene();
  cluster.apply(route('orders'));
  cluster.intercept = ({ verb }) =>
    void (verb === 'patch' && patchesOf(cluster).length === 1 && cluster.apply(route('orders')));
  await start();
  await soon(() => conditionOf('orders')?.status).toBe('True');
  expect(patchesOf(cluster)).toHaveLength(2);
  cluster.apply({ ...route('orders'), status: {} });
  await soon(() => conditionOf('orders')?.status).toBe('True');
  expect(eventsOf('orders')).toHaveLength(1);
});

test.each([
  { name: 'its own plugin', change: [route('orders', { plugins: [BROKEN_PLUGIN] })], blamed: ['orders'] },
  {
    name: 'its plugin config',
    change: [
      custom('ApisixPluginConfig', 'shared', { plugins: [BROKEN_PLUGIN] }),
      route('orders', { plugin_config_name: 'shared' }),
    ],
    blamed: ['shared', 'ApisixPluginConfig'],
  },
])('a route is closed when the gateway refuses $name, and the retries change nothing', async ({ change, blamed }) => {
  const { cluster, admin, start, statusOf, conditionOf } = await startScene();
  cluster.apply(route('orders'), route('other', { backend: 'web' }));
  const controller = await start({ timings: { resync: 30 } });
  await soon(() => statusOf('/orders')).toBe(200);
  cluster.apply(change);
  await soon(() => conditionOf(...blamed)?.message).toMatch(/whitelist/);
  await soon(() => conditionOf('orders').status).toBe('False');
  await controller.resyncs(1);
  expect([await statusOf('/orders'), await statusOf('/other')]).toEqual([503, 200]);

  admin.writes.length = admin.refused.length = cluster.calls.length = 0;
  await controller.resyncs(3);
  expect(admin.refused.length).toBeGreaterThan(1);
  expect(admin.writes).toEqual([]);
  expect(cluster.calls.filter(({ verb, kind }) => verb === 'patch' || kind === 'Event')).toEqual([]);
});

test('a closed route stays closed until the gateway has its mended plugin config', async () => {
  const { cluster, admin, start, statusOf, conditionOf } = await startScene();
  const shared = (entry) => custom('ApisixPluginConfig', 'shared', { plugins: [entry] });
  cluster.apply(shared(plugin('cors', {})), route('orders', { plugin_config_name: 'shared' }));
  await start();
  await soon(() => statusOf('/orders')).toBe(200);
  admin.intercept = ({ method, key }) => (method !== 'GET' && key.startsWith('plugin_configs') ? 500 : undefined);
  cluster.apply(shared({ enable: true }));
  await soon(() => statusOf('/orders')).toBe(503);
  cluster.apply(shared(plugin('key-auth', {})));
  await soon(() => conditionOf('orders').reason).toBe('GatewayError');
  expect(await statusOf('/orders')).toBe(503);
  admin.intercept = () => undefined;
  await soon(() => statusOf('/orders')).toBe(401);
});

test('retrying a refused route does not write and delete its upstream each time', async () => {
  const { cluster, admin, start, conditionOf } = await startScene();
  cluster.apply(route('orders', { plugins: [BROKEN_PLUGIN] }));
  const controller = await start({ timings: { resync: 30 } });
  await soon(() => conditionOf('orders')?.status).toBe('False');
  await controller.resyncs(1);
  admin.writes.length = 0;
  await controller.resyncs(3);
  expect(admin.writes).toEqual([]);
});

test('a consumer whose key another has gets it as soon as that one goes', async () => {
  const { cluster, gw, start, conditionOf } = await startScene();
  const key = { value: { key: 'one-key-for-two' } };
  cluster.apply(consumer('ada', key), route('orders', { authentication: { enable: true, type: 'keyAuth' } }));
  await start();
  await soon(() => conditionOf('ada', 'ApisixConsumer')?.status).toBe('True');
  cluster.apply(consumer('bob', key));
  await soon(() => conditionOf('bob', 'ApisixConsumer')?.status).toBe('False');
  cluster.delete('ApisixConsumer', 'ada');
  await soon(() => conditionOf('bob', 'ApisixConsumer').status).toBe('True');
  expect((await gw.request('/orders', withKey(key.value.key))).json.headers['x-consumer-username']).toMatch(/bob/);
});

test.each([
  { name: 'whole', quote: (text) => text },
  { name: 'in part', quote: (text) => text.slice(0, 10) },
])('a secret that the gateway quotes $name reaches no log, status or Event', async ({ quote }) => {
  const { cluster } = await startScene();
  const [key, token] = ['zq-consumer-key', 'zq-token-from-a-secret'];
  const refusals = { consumers: `duplicate key ${quote(key)}`, routes: `bad value "${quote(token)}"` };
  await using apisix = await startApisix((path) => refusals[path.split('/')[0]]);
  cluster.apply(
    secret('token', { body: token }),
    consumer('ada', { value: { key } }),
    route('orders', { plugins: [{ ...plugin('response-rewrite', {}), secretRef: 'token' }] }),
  );
  const controller = await startController(cluster, { adminUrl: `http://${apisix.adminUrl}` });
  await soon(() => cluster.all('Event').map(({ type }) => type)).toEqual(['Warning', 'Warning']);
  const statuses = [...cluster.all('ApisixConsumer'), ...cluster.all('ApisixRoute')].map(({ status }) => status);
  expect(JSON.stringify([statuses, cluster.all('Event'), controller.log()])).not.toContain('zq-');
});

test("an Ingress of its class shows the published Service's addresses, and a restart repeats no Event", async () => {
  const { cluster, start, statusOf, eventsOf } = await startScene();
  const published = (...addresses) => ({
    ...service('gw', 'ingress'),
    status: { loadBalancer: { ingress: addresses } },
  });
  const shown = (name) => cluster.get('Ingress', name).status?.loadBalancer.ingress;
  const options = { publishService: { namespace: 'ingress', name: 'gw' }, timings: { probe: 20, resync: 30 } };
  cluster.apply(published({ ip: '192.0.2.1', ipMode: 'VIP' }), ingress('shop'), ingress('theirs', 'nginx'));
  const first = await start(options);
  await soon(() => shown('shop')).toEqual([{ ip: '192.0.2.1' }]);
  cluster.apply(published({ hostname: 'lb.example.com' }));
  await soon(() => shown('shop')).toEqual([{ hostname: 'lb.example.com' }]);
  await first.stop();
  await (await start(options)).resyncs(2);
  expect([await statusOf('/shop'), await statusOf('/theirs'), shown('theirs')]).toEqual([200, 404, undefined]);
  expect([eventsOf('shop'), eventsOf('theirs')]).toEqual([['Normal ResourcesSynced'], []]);
  expect(patchesOf(cluster)).toHaveLength(2);
});

test("a cluster-wide object's Event goes in the Lease's namespace", async () => {
  const { cluster, start } = await startScene();
  cluster.apply(custom('ApisixClusterConfig', 'default', { monitoring: { prometheus: { enable: true } } }));
  await start();
  await soon(() => cluster.all('Event').map(({ metadata }) => metadata.namespace)).toEqual(['ingress']);
});
