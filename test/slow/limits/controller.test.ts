// The times in docs/kubernetes-controller.md, with the controller's own timings.
import { afterEach, expect, test, vi } from 'vitest';
import { DEFAULT_TIMINGS } from '../../../gateway/kubernetes/controller/timings.ts';
import { stopClock, until } from '../../support/clock.ts';
import { route, startScene } from '../../support/controller.ts';

const clock = await stopClock();
afterEach(() => vi.restoreAllMocks());

const HOUR_MS = 3_600_000;
const isLease = ({ kind }) => kind === 'Lease';
const isRouteList = ({ plural, verb }) => plural === 'apisixroutes' && verb === 'list';

/** Resolves once it has read the cluster, at the moment that it starts to lead or to stand. */
async function start(scene, { timings, ...options } = {}) {
  const controller = await scene.start({
    electsLeader: false,
    ...options,
    timings: { ...DEFAULT_TIMINGS, ...timings },
  });
  await until(() => controller.metric('cache_current'));
  await until(() => controller.log().includes('has read the cluster') || clock.pass(100).then(() => false));
  return controller;
}

/** Checks the pause before each rise of `count`. */
async function expectPauses(pausesMs, count, lateMs = 0) {
  for (const ms of pausesMs) {
    await clock.settle();
    const before = await count();
    await clock.expectAfter(ms, async () => (await count()) > before, lateMs);
  }
}

const countOf = (cluster, isWanted) => () => cluster.calls.filter(isWanted).length;

test('the leader renews every 2 s, and is cut off 5 s after its last renewal', async () => {
  const scene = await startScene();
  const controller = await start(scene, { electsLeader: true });
  await until(() => controller.metric('leader'));
  await expectPauses(
    [2000, 2000],
    countOf(scene.cluster, (call) => isLease(call) && call.verb === 'update'),
  );
  await clock.settle();
  scene.cluster.intercept = (call) => (isLease(call) ? 500 : undefined);
  await clock.expectAfter(5000, () => controller.log().includes('lost the lease'));
});

test('a follower takes over when it has seen no renewal for 15 s', async () => {
  const scene = await startScene();
  const { cluster } = scene;
  await start(scene, { electsLeader: true, user: 'leader' });
  await until(() => cluster.get('Lease', 'gw', 'ingress'));
  cluster.intercept = (call) => (isLease(call) && call.user === 'leader' ? 500 : undefined);
  const follower = await start(scene, { electsLeader: true, user: 'follower' });
  await until(countOf(cluster, (call) => isLease(call) && call.user === 'follower'));
  // It looks every 2 s.
  await clock.expectAfter(15_000, () => follower.metric('leader'), 2000);
});

test('all rules are read every 60 s, and one of them every 5 s', async () => {
  const scene = await startScene();
  scene.cluster.apply(route('a'));
  const controller = await start(scene);
  await until(() => scene.conditionOf('a'));
  let reads = 0;
  scene.admin.intercept = () => void reads++;
  await expectPauses([5000, 5000], () => reads);
  await expectPauses([50_000], () => controller.metric('resyncs_total'));
});

test('a rule is tried again 5 times a second apart, and then each minute', async () => {
  const scene = await startScene();
  let tries = 0;
  scene.admin.intercept = ({ method, key }) =>
    method === 'PUT' && key.startsWith('upstreams') && ++tries ? 500 : undefined;
  scene.cluster.apply(route('a'));
  // A resync would try it too.
  await start(scene, { timings: { resync: HOUR_MS } });
  await until(() => tries > 0);
  await expectPauses([...Array(5).fill(1000), 60_000, 60_000], () => tries);
});

test('the gateway is tried again 5 times a second apart, and then every 5 s', async () => {
  const scene = await startScene();
  let tries = 0;
  scene.admin.intercept = () => ++tries && 'drop';
  await start(scene);
  await until(() => tries > 0);
  await expectPauses([...Array(5).fill(1000), 5000, 5000], () => tries);
});

test('statuses and Events are 20 ms apart, which is 50 a second', async () => {
  const scene = await startScene();
  scene.cluster.apply(route('a'), route('b'), route('c'));
  await start(scene);
  const writes = countOf(scene.cluster, ({ verb }) => verb === 'patch' || verb === 'create');
  await until(writes);
  await expectPauses(Array(5).fill(20), writes);
});

test('a CRD that is not installed is looked for every 15 s', async () => {
  const scene = await startScene({ crds: {} });
  await start(scene);
  const lists = scene.cluster.calls.filter(isRouteList);
  expect(lists).toHaveLength(1);
  // The start took the clock on by 100 ms.
  await expectPauses([15_000 - 100], countOf(scene.cluster, isRouteList), 1);
});

test.each([
  ['fails', 500, [250, 500, 1000, 2000, 4000, 8000, 15_000, 15_000]],
  ['finds the server away', 'drop', [250, 500, 1000, 1000]],
])('a list that %s is tried again after pauses that double, up to their limit', async (_how, answer, pausesMs) => {
  // Each pause is cut by up to half, at random.
  vi.spyOn(Math, 'random').mockReturnValue(1);
  const { cluster, start: startAtOnce } = await startScene();
  cluster.intercept = (call) => (isRouteList(call) ? answer : undefined);
  await startAtOnce({ timings: DEFAULT_TIMINGS });
  await until(countOf(cluster, isRouteList));
  await expectPauses(pausesMs, countOf(cluster, isRouteList));
});

test('a watch that is still open after 90 s counts as dead', async () => {
  const scene = await startScene();
  const controller = await start(scene);
  scene.cluster.silenceWatches();
  await clock.expectAfter(90_000 - 100, () => controller.metric('watch_errors_total{kind="ApisixRoute"}'));
});
