import { once } from 'node:events';
import { expect, test } from 'vitest';
import { route, soon, startAdminSpy, startController, startScene } from '../../support/controller.ts';

const leaseOf = (cluster) => cluster.get('Lease', 'gw', 'ingress');

/** A leader that serves /old and a follower, each with its own way to the gateway. */
async function startPair(timings = {}) {
  const scene = await startScene();
  const { cluster, gw } = scene;
  cluster.apply(route('old'));
  const leader = await scene.start({ user: 'leader', timings });
  await soon(() => scene.eventsOf('old')).toHaveLength(1);
  const followersAdmin = await startAdminSpy(gw.adminUrl);
  const follower = await startController(cluster, followersAdmin, { user: 'follower', timings });
  await soon(() => cluster.calls.some(({ user, kind }) => user === 'follower' && kind === 'Lease')).toBe(true);
  return { ...scene, leader, follower, followersAdmin };
}

test('a follower is ready and writes nothing, and takes over at once from a leader that stops', async () => {
  const { cluster, leader, follower, followersAdmin, statusOf, eventsOf } = await startPair({ lease: 600_000 });
  cluster.apply(route('first'));
  await soon(() => eventsOf('first')).toHaveLength(1);
  expect([(await follower.get('/readyz')).status, await follower.metric('leader')]).toEqual([200, 0]);
  expect(cluster.calls.filter(({ user, verb }) => user === 'follower' && !/list|watch|get/.test(verb))).toEqual([]);

  await leader.stop();
  cluster.apply(route('second'));
  await soon(() => eventsOf('second')).toHaveLength(1);
  expect(await statusOf('/second')).toBe(200);
  expect(followersAdmin.writes).toEqual([expect.stringMatching(/^PUT routes\/.*second/)]);
  expect([leaseOf(cluster).spec.leaseTransitions, cluster.all('Event').length]).toEqual([1, 3]);
});

test('a leader that cannot renew cuts its writes off before another takes over, and stands again', async () => {
  const times = { lease: 2500, renewWithin: 1500 };
  const { cluster, admin, leader, follower, followersAdmin, statusOf } = await startPair(times);
  const order = [];
  // The Lease hangs only once a write is under way, or on a busy machine there might be none to cut off.
  admin.intercept = ({ method, socket }) => {
    if (method !== 'PUT') return undefined;
    cluster.intercept = ({ user, kind }) => (user === 'leader' && kind === 'Lease' ? new Promise(() => {}) : undefined);
    return once(socket, 'close').then(() => void order.push('cut off'));
  };
  followersAdmin.intercept = () => void order.push('took over');
  admin.writes.length = 0;
  cluster.apply(route('new'));
  await soon(() => statusOf('/new')).toBe(200);
  expect([order.slice(0, 2), admin.writes]).toEqual([['cut off', 'took over'], []]);
  expect([await leader.metric('leader'), await follower.metric('leader')]).toEqual([0, 1]);

  cluster.intercept = admin.intercept = () => undefined;
  await follower.stop();
  cluster.delete('ApisixRoute', 'new');
  await soon(() => statusOf('/new')).toBe(404);
});

test.each([
  { name: 'far in the past', renewTime: '2001-01-01T00:00:00.000000Z' },
  { name: 'far in the future', renewTime: '2101-01-01T00:00:00.000000Z' },
])("a dead holder's Lease runs out by the local clock, with a renewal time $name", async ({ renewTime }) => {
  const { cluster, start } = await startScene();
  const spec = { holderIdentity: 'dead', leaseDurationSeconds: 0.3, renewTime };
  cluster.apply({
    apiVersion: 'coordination.k8s.io/v1',
    kind: 'Lease',
    metadata: { namespace: 'ingress', name: 'gw' },
    spec,
  });
  const times = {};
  cluster.intercept = ({ kind, verb }) => {
    if (kind === 'Lease') times[verb] ??= performance.now();
  };
  await start();
  await soon(() => leaseOf(cluster).spec.holderIdentity).not.toBe('dead');
  expect(times.update - times.get).toBeGreaterThan(300);
});

test('of two that find the Lease free, one leads', async () => {
  const { cluster, start } = await startScene();
  const held = [];
  cluster.intercept = ({ verb }) =>
    verb === 'create' ? new Promise((resolve) => held.push(resolve) === 2 && held.map((go) => go())) : undefined;
  const both = await Promise.all([start(), start()]);
  await soon(() => cluster.calls.filter(({ verb }) => verb === 'update').length).toBeGreaterThan(1);
  expect(both.filter((controller) => controller.log().includes('leading'))).toHaveLength(1);
});

test('a follower whose copy of the cluster is behind does not take over until it has caught up', async () => {
  const { cluster, leader, follower, followersAdmin, eventsOf } = await startPair();
  cluster.intercept = ({ user, kind }) => (user === 'follower' && kind === 'ApisixRoute' ? 500 : undefined);
  cluster.dropWatches();
  cluster.apply(route('new'));
  await soon(() => eventsOf('new')).toHaveLength(1);
  await leader.stop();
  const errors = () => follower.metric('watch_errors_total{kind="ApisixRoute"}');
  await soon(errors).toBeGreaterThan((await errors()) + 2);
  expect(leaseOf(cluster).spec.holderIdentity).toBe('');
  cluster.intercept = () => undefined;
  cluster.apply(route('last'));
  await soon(() => eventsOf('last')).toHaveLength(1);
  expect(followersAdmin.writes).toEqual([expect.stringMatching(/^PUT routes\/.*last/)]);
});
