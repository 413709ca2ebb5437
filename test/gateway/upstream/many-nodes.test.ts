import { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Attempts } from '../../../gateway/upstream/attempts.ts';
import { BALANCERS, createBalancer } from '../../../gateway/upstream/balancers/index.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startEcho } from '../../support/upstreams.ts';

const hostOf = (n) => `127.9.${n >> 8}.${n & 255}`;
const nodesWith = (weights, priorityOf = () => 0) =>
  weights.map((weight, n) => ({
    address: { host: hostOf(n), port: 80 },
    weight,
    priority: priorityOf(n),
    load: { active: 0, latencyMs: 0, measuredAt: 0 },
  }));
const deadNodes = (count, weight = 1) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${hostOf(n)}:80`, weight]));

/** The ring as it was first released. */
function releasedRing(nodes) {
  const gcd = (a, b) => (b === 0 ? a : gcd(b, a % b));
  const weights = nodes.map(({ weight }) => weight);
  const common = weights.every(Number.isInteger) ? weights.reduce(gcd) : Math.min(...weights);
  const unit = Math.max(common, Math.max(...weights) / 1000);
  const points = nodes.flatMap((node) => {
    const base = crc32(`${node.address.host}\0${node.address.port}`);
    const previous = Buffer.alloc(4);
    return Array.from({ length: Math.ceil((node.weight / unit) * 160) }, () => {
      previous.writeUInt32LE(crc32(previous, base));
      return { hash: previous.readUInt32LE(), node };
    });
  });
  points.sort((a, b) => a.hash - b.hash);
  return (eligible, key) => {
    const hash = crc32(key);
    const usable = points.filter(({ node }) => eligible(node));
    return (usable.find((point) => point.hash >= hash) ?? usable[0])?.node;
  };
}

async function expectReleasedPlaces(nodes, questions) {
  const released = releasedRing(nodes);
  const balancer = createBalancer('chash', nodes);
  const places = (pick) =>
    questions.map(([key, out]) => nodes.indexOf(pick((node) => !out.includes(nodes.indexOf(node)), key)));
  const expected = places(released);
  expect(places(balancer.pick)).toEqual(expected);
  await balancer.prepare();
  expect(places(balancer.pick)).toEqual(expected);
}

test('chash keeps each key on the node that it had in the first release, whichever nodes are out', async () => {
  const weights = fc.array(fc.constantFrom(1, 1, 2, 3, 1 / 3, 20), { minLength: 1, maxLength: 5 });
  const questions = fc.array(fc.tuple(fc.string(), fc.subarray([0, 1, 2, 3, 4])), { minLength: 20 });
  const property = fc.asyncProperty(weights, fc.boolean(), questions, (list, hasDuplicates, asked) => {
    const nodes = nodesWith(list);
    if (hasDuplicates) nodes.at(-1).address = nodes[0].address;
    return expectReleasedPlaces(nodes, asked);
  });
  await fc.assert(property, { seed: 17, numRuns: 20 });
  const keys = ['a', 'b', 'c', 'd'].flatMap((key) => [[], [0], [0, 1]].map((out) => [key, out]));
  await expectReleasedPlaces(nodesWith([1e6, 5000, 1]), keys);
});

test('a large ring is built over many turns, and requests wait for it', async () => {
  let turns = 0;
  let isBuilt = false;
  const balancer = createBalancer('chash', nodesWith([...Array(30).fill(100), 1]));
  void balancer.prepare().then(() => (isBuilt = true));
  for (; !isBuilt; turns++) await nextTurn();
  expect(turns).toBeGreaterThan(10);

  await using a = await startEcho('a');
  await using b = await startEcho('b');
  await using gw = await startProxyTo({
    config: { type: 'chash', key: 'uri', nodes: { [a.address]: 999, [b.address]: 1 } },
  });
  const answers = await Promise.all([1, 2, 3].map(() => gw.request('/same')));
  expect(new Set(answers.map(({ status, json }) => `${status} ${json.name}`)).size).toBe(1);
  expect(answers[0].status).toBe(200);
});

test('round robin takes turns among weights whose sum is beyond any number', () => {
  const nodes = nodesWith([1e308, 1e308]);
  const { pick } = createBalancer('roundrobin', nodes);
  expect([0, 1, 2, 3].map(() => nodes.indexOf(pick(undefined, '')))).toEqual([0, 1, 0, 1]);
});

test.each([...BALANCERS.keys()])(
  '%s tries 1,000 nodes once each, by priority, without going through them all each time',
  async (type) => {
    const nodes = nodesWith(Array(1000).fill(1), (n) => n % 2).map((node, n) => ({ ...node, healthKey: n }));
    const balancer = createBalancer(type, nodes);
    await balancer.prepare?.();
    let looks = 0;
    const troubled = { get: (n) => (++looks && n < 10 ? 'unhealthy' : undefined) };
    const upstream = { retryTimeoutMs: 0, checks: {}, health: { troubled: () => troubled } };
    const attempts = new Attempts(upstream, { nodes, balancer }, 'key');
    const tried = [];
    for (let node = attempts.next(); node; node = attempts.next()) tried.push(node);
    expect(new Set(tried)).toEqual(new Set(nodes.slice(10)));
    expect(tried.map(({ priority }) => priority).join('')).toBe('1'.repeat(495) + '0'.repeat(495));
    expect(looks).toBeLessThan(50_000);
  },
);

/** Fails connections to the dead nodes as a missing route does: at once. Counts the most in one turn. */
function withoutRoutes() {
  const seen = { total: 0, mostInATurn: 0 };
  let inThisTurn = 0;
  const { connect } = Socket.prototype;
  const spy = vi.spyOn(Socket.prototype, 'connect').mockImplementation(function (...args) {
    if (!args.flat()[0].host?.startsWith('127.9.')) return connect.apply(this, args);
    if (inThisTurn++ === 0) setImmediate(() => (inThisTurn = 0));
    seen.total++;
    seen.mostInATurn = Math.max(seen.mostInATurn, inThisTurn);
    return this.destroy(new Error('connect ENETUNREACH'));
  });
  onTestFinished(() => spy.mockRestore());
  return seen;
}

test.each([
  [{ nodes: deadNodes(300) }, 300],
  [{ nodes: deadNodes(40), retries: 199 }, 200],
  [{ nodes: deadNodes(1), retries: 199 }, 200],
])('hundreds of tries take a turn each, and leave a short trace (%#)', async (config, tries) => {
  const seen = withoutRoutes();
  const plugins = { 'response-rewrite': { headers: { 'x-tried': '$upstream_addr' } } };
  await using gw = await startProxyTo({ config }, { plugins });
  const { status, headers } = await gw.request('/');
  expect([status, seen]).toEqual([502, { total: tries, mostInATurn: 1 }]);
  expect(headers['x-apisix-upstream-status']).toBe(Array(64).fill(502).join(', '));
  expect(headers['x-tried'].split(', ')).toHaveLength(64);
  const lines = gw.log().match(/upstream failed.*/g);
  expect(lines).toHaveLength(11);
  expect(lines[9]).toContain('further retries of this request are not logged');
  expect(lines[10]).toContain(
    `node=${headers['x-tried'].split(', ').at(-1)} cause="connect ENETUNREACH" tries=${tries}`,
  );
});

test('the one live node among hundreds is found, and retries end when the client leaves', async () => {
  const seen = withoutRoutes();
  await using upstream = await startEcho();
  await using gw = await startProxyTo({ config: { nodes: { ...deadNodes(200, 100), [upstream.address]: 1 } } });
  expect((await gw.request('/', { method: 'POST', body: 'whole' })).json.body).toBe('whole');

  await gw.admin.put('/routes/1', { uri: '/', upstream: { nodes: deadNodes(1), retries: 1e9 } });
  const client = await dial(gw.url);
  client.socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => seen.total).toBeGreaterThan(300);
  client.socket.resetAndDestroy();
  const triesInTwoTurns = async () => {
    const before = seen.total;
    await nextTurn().then(() => nextTurn());
    return seen.total - before;
  };
  await expect.poll(triesInTwoTurns).toBe(0);
});

test('a TCP connection tries its nodes a turn each too', async () => {
  const seen = withoutRoutes();
  await using gw = await startGateway({
    config: { apisix: { proxy_mode: 'http&stream', stream_proxy: { tcp: [0] } } },
  });
  await gw.admin.put('/stream_routes/1', { upstream: { nodes: deadNodes(100) } });
  await (await dial(`tcp://127.0.0.1:${gw.portOf('tcp')}`)).untilClosed();
  expect([seen, gw.log().match(/upstream failed/g).length]).toEqual([{ total: 100, mostInATurn: 1 }, 10]);
});

test('hundreds of probes that are due together start a few in each turn', async () => {
  const seen = withoutRoutes();
  const active = { type: 'tcp', concurrency: 1000, unhealthy: { tcp_failures: 1 } };
  await using gw = await startProxyTo({ config: { nodes: deadNodes(200), checks: { active } } });
  const down = async () => (await gw.control('/v1/healthcheck')).json[0].nodes.filter((n) => n.status === 'unhealthy');
  await expect.poll(down).toHaveLength(200);
  expect(seen.mostInATurn).toBeLessThanOrEqual(32);
});
