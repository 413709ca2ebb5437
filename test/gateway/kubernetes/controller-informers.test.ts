import { expect, test } from 'vitest';
import { custom, endpoints, route, secret, service, soon, startScene } from '../../support/controller.ts';

const callsFor = (cluster, verb, kind = 'ApisixRoute') =>
  cluster.calls.filter((call) => call.verb === verb && call.kind === kind);

/** A controller that serves /old, with nothing left to write. */
async function startServing(options = {}) {
  const scene = await startScene();
  scene.cluster.apply(route('old'));
  const controller = await scene.start(options);
  await soon(() => scene.eventsOf('old')).toHaveLength(1);
  return { ...scene, controller };
}

test.each([
  { name: 'is forbidden', kind: 'ApisixRoute', answer: 403 },
  { name: 'is not found although discovery has it', kind: 'ApisixRoute', answer: 404 },
  { name: 'of Endpoints is cut off', kind: 'Endpoints', answer: 'drop' },
  { name: 'of the CRDs fails', kind: undefined, answer: 503 },
])('nothing is written or pruned while a list $name', async ({ kind, answer }) => {
  const { cluster, admin, controller, start, statusOf } = await startServing();
  await controller.stop();
  admin.writes.length = cluster.calls.length = 0;
  cluster.intercept = (call) => (call.kind === kind ? answer : undefined);
  cluster.apply(route('new'));
  const next = await start();
  await soon(() => cluster.calls.filter((call) => call.kind === kind).length).toBeGreaterThan(4);
  expect([(await next.get('/readyz')).status, (await next.get('/healthz')).status]).toEqual([503, 200]);
  expect(next.log()).toContain('cannot follow the cluster');
  expect([admin.writes, await statusOf('/old')]).toEqual([[], 200]);

  cluster.intercept = () => undefined;
  await soon(() => statusOf('/new')).toBe(200);
  expect((await next.get('/readyz')).status).toBe(200);
});

test('a kind that becomes forbidden keeps its rules', async () => {
  const { cluster, admin, controller, statusOf } = await startServing({ timings: { resync: 30 } });
  admin.writes.length = 0;
  cluster.intercept = ({ kind }) => (kind === 'ApisixRoute' ? 403 : undefined);
  cluster.dropWatches();
  await soon(() => controller.metric('watch_errors_total{kind="ApisixRoute"}')).toBeGreaterThan(2);
  await controller.resyncs(1);
  expect([admin.writes, await statusOf('/old'), await controller.metric('cache_current')]).toEqual([[], 200, 0]);
});

test.each([
  { name: 'is dropped', lists: 1, before: 'dropWatches' },
  { name: 'has expired', lists: 2, before: 'dropWatches', after: 'compact' },
  { name: 'falls silent', lists: 1, before: 'silenceWatches', timings: { watch: 100, answer: 500 } },
])('what happens while a watch $name is made up for', async ({ lists, before, after, timings }) => {
  const { cluster, statusOf } = await startServing({ timings });
  cluster[before]();
  cluster.delete('ApisixRoute', 'old');
  cluster.apply(route('new'));
  cluster[after]?.();
  await soon(async () => [await statusOf('/old'), await statusOf('/new')]).toEqual([404, 200]);
  expect(callsFor(cluster, 'list')).toHaveLength(lists);
});

test('a bookmark spares a quiet kind the next list', async () => {
  const { cluster, statusOf } = await startServing({ electsLeader: false });
  cluster.apply(secret('unrelated', {}));
  cluster.bookmark();
  cluster.compact();
  cluster.endWatches();
  cluster.apply(route('new'));
  await soon(() => statusOf('/new')).toBe(200);
  expect(callsFor(cluster, 'list')).toHaveLength(1);
});

test('a list whose next page has expired starts again', async () => {
  const { cluster, start } = await startScene();
  cluster.apply(Array.from({ length: 600 }, (_, index) => secret(`s${index}`, {})));
  cluster.apply(secret('release', {}, { type: 'helm.sh/release.v1' }));
  cluster.intercept = ({ kind }) =>
    void (kind === 'Secret' && callsFor(cluster, 'list', kind).length === 2 && cluster.compact());
  const controller = await start();
  await soon(() => controller.metric('objects{kind="Secret"}')).toBe(600);
  expect(callsFor(cluster, 'list', 'Secret')).toHaveLength(4);
});

test('a stale deletion does not remove an object that was made again', async () => {
  const { cluster, statusOf, conditionOf } = await startServing();
  const earlier = cluster.delete('ApisixRoute', 'old');
  cluster.apply(route('old'));
  cluster.publish('DELETED', earlier);
  cluster.apply(route('later'));
  await soon(() => [conditionOf('old')?.status, conditionOf('later')?.status]).toEqual(['True', 'True']);
  expect(await statusOf('/old')).toBe(200);
});

test('it starts without the CRDs, and notices one in whatever version is installed', async () => {
  const crds = {};
  const { cluster, start, statusOf, conditionOf } = await startScene({ crds });
  const controller = await start();
  await soon(() => controller.metric('leader')).toBe(1);
  crds.ApisixRoute = 'v1';
  const paths = [{ path: '/first', backend: { serviceName: 'web', servicePort: 80 } }];
  cluster.apply({
    ...custom('ApisixRoute', 'first', { rules: [{ host: 'a.test', http: { paths } }] }),
    apiVersion: 'apisix.apache.org/v1',
  });
  await soon(() => conditionOf('first')?.status).toBe('True');
  expect(await statusOf('/first', { headers: { host: 'a.test' } })).toBe(200);

  crds.ApisixRoute = 'v2';
  cluster.endWatches();
  cluster.apply(route('second'));
  await soon(() => statusOf('/second')).toBe(200);
});

test('with namespaces, it asks for nothing outside them', async () => {
  const { cluster, echo, start, statusOf } = await startScene();
  for (const name of ['a', 'b', 'c'])
    cluster.apply(service('web', name), endpoints('web', echo.port, name), route(name, { namespace: name }));
  await start({ namespaces: ['a', 'b'] });
  await soon(() => Promise.all(['/a', '/b', '/c'].map((path) => statusOf(path)))).toEqual([200, 200, 404]);
  const everywhere = cluster.calls.filter(({ kind, namespace }) => kind && !namespace).map(({ kind }) => kind);
  expect(new Set(everywhere)).toEqual(new Set(['IngressClass', 'ApisixClusterConfig']));
});

test('a subset follows the labels of Pods', async () => {
  const { cluster, echo, start, statusOf, conditionOf } = await startScene();
  const pod = (track) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name: 'web-1', labels: { track } },
    spec: {},
    status: { podIP: '127.0.0.1' },
  });
  const ready = endpoints('web', echo.port);
  ready.subsets[0].addresses[0].targetRef = { kind: 'Pod', namespace: 'default', name: 'web-1' };
  cluster.apply(
    ready,
    pod('stable'),
    custom('ApisixUpstream', 'web', { subsets: [{ name: 'canary', labels: { track: 'canary' } }] }),
    route('orders', { backends: [{ serviceName: 'web', servicePort: 80, subset: 'canary' }] }),
  );
  await start();
  await soon(() => conditionOf('orders')).toBeDefined();
  expect(await statusOf('/orders')).toBeGreaterThan(500);
  cluster.apply(pod('canary'));
  await soon(() => statusOf('/orders')).toBe(200);
});

test('a list and a status that get 429 wait as long as Retry-After says', async () => {
  const { cluster, start } = await startScene();
  const times = { list: [], status: [] };
  cluster.retryAfter = '1';
  cluster.intercept = ({ kind, verb, isStatus }) => {
    const calls = kind === 'ApisixRoute' ? times[isStatus ? 'status' : verb] : undefined;
    return calls?.push(performance.now()) === 1 ? 429 : undefined;
  };
  cluster.apply(route('old'));
  await start();
  await soon(() => times.status).toHaveLength(2);
  for (const [first, second] of Object.values(times)) expect(second - first).toBeGreaterThan(950);
});
