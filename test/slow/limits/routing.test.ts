import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { createBalancer } from '../../../gateway/upstream/balancers/index.ts';
import { startDns } from '../../support/dns.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { bareRules, contextOf, numbered } from '../../support/route-table.ts';
import { startEcho } from '../../support/upstreams.ts';

const KEYS = Array.from({ length: 2000 }, (_, n) => `user${n * 7919}`);
const nodesWith = (weights) =>
  weights.map((weight, n) => ({ address: { host: `127.9.${n >> 8}.${n & 255}`, port: 80 }, weight, priority: 0 }));

async function ringOf(nodes) {
  const balancer = createBalancer('chash', nodes);
  await balancer.prepare();
  return balancer;
}

test('10,000 routes on one path are served and examined, and a duplicate among them is found', async () => {
  await using upstream = await startEcho();
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/u', upstream.config);
  await gw.admin.put('/global_rules/1', { plugins: { 'response-rewrite': { headers: { 'x-route': '$route_id' } } } });
  const routeFor = (n) => ({
    uri: '/',
    upstream_id: 'u',
    vars: [['http_x_tenant', n % 2 ? '==' : '~~', n % 2 ? n : `^${n}$`]],
  });
  const edits = Object.entries(numbered(10_000, routeFor)).map(([id, value]) => ({ kind: 'route', id, value }));
  expect((await gw.admin.gw('/apply', { edits })).status).toBe(200);
  for (let n = 0; n < 10_000; n += 333)
    expect((await gw.request('/', { headers: { 'x-tenant': n } })).headers['x-route']).toBe(`r${n}`);
  expect((await gw.admin.put('/routes/duplicate', routeFor(9999))).json.warnings.join()).toContain(
    'route r9999 takes them',
  );
  expect((await gw.admin.gw('/doctor')).json.findings.map(({ subject }) => subject)).toEqual(['routes/duplicate']);
});

test('routes that change while their index is being built are all found', async () => {
  await using table = bareRules();
  const routeFor = (n) => ({ uri: '/', vars: [['arg_t', 'in', [n, `a${n}`, `b${n}`]]] });
  await table.put(numbered(10_000, routeFor));
  for (let n = 0; n < 10_000; n += 101) {
    await table.put({ [`r${n}`]: undefined, [`s${n}`]: routeFor(n) });
    expect(await table.winner(contextOf({ query: `t=a${n}` }))).toBe(`s${n}`);
    expect(await table.winner(contextOf({ query: `t=${9998 - (n % 9999)}` }))).toMatch(
      new RegExp(`^[rs]${9998 - (n % 9999)}$`),
    );
  }
});

test('300 nodes of weight 100 and one of weight 1 have the whole ring that nginx describes', async () => {
  const nodes = nodesWith([...Array(300).fill(100), 1]);
  const asked = KEYS.slice(0, 30).map((key) => ({ key, hash: crc32(key), distance: 2 ** 32, node: undefined }));
  for (const node of nodes) {
    const [base, previous] = [crc32(`${node.address.host}\0${80}`), Buffer.alloc(4)];
    for (let left = node.weight * 160; left > 0; left--) {
      const point = crc32(previous, base);
      previous.writeUInt32LE(point);
      for (const one of asked)
        if ((point - one.hash) >>> 0 < one.distance) Object.assign(one, { node, distance: (point - one.hash) >>> 0 });
    }
  }
  const { pick } = await ringOf(nodes);
  expect(asked.map(({ key }) => pick(undefined, key))).toEqual(asked.map(({ node }) => node));
  expect(pick(({ weight }) => weight === 1, 'key')).toBe(nodes.at(-1));
});

test('a ring of 800 million points is scaled to 32 MiB, and a new node still moves few keys', async () => {
  const nodes = nodesWith([1, ...Array(5001).fill(1000)]);
  const before = process.memoryUsage().arrayBuffers;
  const ring = await ringOf(nodes.slice(0, -1));
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(35 * 2 ** 20);
  const grown = await ringOf(nodes);
  expect(KEYS.filter((key) => ring.pick(undefined, key) !== grown.pick(undefined, key)).length).toBeLessThan(20);
  expect(new Set(KEYS.map((key) => ring.pick(undefined, key))).size).toBeGreaterThan(1500);
  expect(ring.pick(({ weight }) => weight === 1, 'key')).toBe(nodes[0]);
});

test('an upstream with 300 names serves once they are looked up', async () => {
  await using upstream = await startEcho();
  const names = Array.from({ length: 300 }, (_, n) => `n${n}.test`);
  const dns = await startDns(names.map((name) => ({ type: 'A', name, data: '127.0.0.1', ttl: 300 })));
  const nodes = Object.fromEntries(names.map((name) => [`${name}:${upstream.port}`, 1]));
  const config = { apisix: { dns_resolver: [dns.address], enable_resolv_search_opt: false } };
  await using gw = await startProxyTo({ config: { type: 'chash', key: 'uri', nodes } }, {}, { config });
  const answers = await Promise.all(KEYS.slice(0, 5).map((key) => gw.request(`/${key}`)));
  expect(answers.map(({ status }) => status)).toEqual(Array(5).fill(200));
});
