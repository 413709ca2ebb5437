import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { fromHostsFile, searchOrder } from '../../../gateway/upstream/dns/system-files.ts';
import { startDns } from '../../support/dns.ts';
import { tempFile } from '../../support/folders.ts';
import { answerers, startProxyTo } from '../../support/gateway.ts';
import { listen, startEcho } from '../../support/upstreams.ts';

const a = (name, data, ttl = 1) => ({ type: 'A', name, data, ttl });
const srv = (name, target, port, weight, priority) => ({
  type: 'SRV',
  name,
  ttl: 1,
  data: { target, port, weight, priority },
});
const using = (dns) => ({
  config: { apisix: { dns_resolver: [dns.address], resolver_timeout: 1, enable_resolv_search_opt: false } },
});
const startNamed = (name, host, port) =>
  listen(
    createServer((_request, response) => response.end(JSON.stringify({ name }))),
    host,
    port,
  );

test.skipIf(process.platform !== 'linux')('every address of a name is used, and a new answer is followed', async () => {
  await using first = await startNamed('a', '127.0.0.1', 0);
  await using _second = await startNamed('b', '127.0.0.2', first.port);
  const dns = await startDns([a('shop.test', '127.0.0.1'), a('shop.test', '127.0.0.2')]);
  await using gw = await startProxyTo({ config: { nodes: { [`shop.test:${first.port}`]: 1 } } }, {}, using(dns));
  expect(await answerers(gw, 4)).toBe('abab');
  dns.records.shift();
  await expect.poll(() => answerers(gw, 4)).toBe('bbbb');
});

test('within its TTL a name is asked for once, and the hosts file comes first', async () => {
  await using upstream = await startEcho('a');
  const dns = await startDns([a('shop.test', '127.0.0.1', 300)]);
  const nodes = { [`shop.test:${upstream.port}`]: 1, [`localhost:${upstream.port}`]: 1 };
  await using gw = await startProxyTo({ config: { nodes, pass_host: 'node' } }, {}, using(dns));
  await Promise.all([1, 2, 3].map(() => answerers(gw, 4)));
  expect(dns.questions).toEqual(['A shop.test']);
  expect(new Set(upstream.requests.map(({ headers }) => headers.host))).toEqual(new Set(Object.keys(nodes)));
});

test.each(['fail', 'silent'])('when DNS turns to "%s", the last good answer keeps serving', async (mode) => {
  await using upstream = await startEcho('a');
  const dns = await startDns([a('shop.test', '127.0.0.1')]);
  await using gw = await startProxyTo({ config: { nodes: { [`shop.test:${upstream.port}`]: 1 } } }, {}, using(dns));
  await answerers(gw, 1);
  dns.mode = mode;
  await expect.poll(gw.log).toContain('the last good answer stays in use');
  expect(await answerers(gw, 3)).toBe('aaa');
});

test('a name that does not exist gives 503 with the cause, until it does', async () => {
  await using upstream = await startEcho('a');
  const dns = await startDns([]);
  await using gw = await startProxyTo({ config: { nodes: { [`shop.test:${upstream.port}`]: 1 } } }, {}, using(dns));
  expect((await gw.request('/')).status).toBe(503);
  expect(gw.log()).toContain('DNS has no address for shop.test');
  dns.records.push(a('shop.test', '127.0.0.1'));
  await expect.poll(() => answerers(gw, 1)).toBe('a');
});

test('discovery follows the ports, weights and priorities of SRV records', async () => {
  await using x = await startEcho('x');
  await using y = await startEcho('y');
  await using z = await startEcho('z');
  const service = (node, weight, priority) => srv('shop.test', 'host.test', node.port, weight, priority);
  const dns = await startDns([a('host.test', '127.0.0.1'), service(x, 30, 10), service(y, 10, 10), service(z, 0, 20)]);
  const config = { discovery: { dns: { servers: [dns.address] } }, apisix: { enable_resolv_search_opt: false } };
  await using gw = await startProxyTo({ config: { discovery_type: 'dns', service_name: 'shop.test' } }, {}, { config });
  expect([...(await answerers(gw, 8))].sort().join('')).toBe('xxxxxxyy');
  await Promise.all([x.close(), y.close()]);
  expect(await answerers(gw, 1)).toBe('z');
  await gw.admin.patch('/routes/1/upstream/service_name', `"host.test:${z.port}"`);
  expect(await answerers(gw, 1)).toBe('z');
});

test('an SRV target that fails costs neither the others nor itself an address', async () => {
  await using x = await startEcho('x');
  await using y = await startEcho('y');
  const dns = await startDns(
    [x, y].flatMap(({ port }) => [a(`${port}.test`, '127.0.0.1'), srv('shop.test', `${port}.test`, port, 1, 1)]),
  );
  dns.failing = [`${y.port}.test`];
  const config = { discovery: { dns: { servers: [dns.address] } }, apisix: { enable_resolv_search_opt: false } };
  await using gw = await startProxyTo({ config: { discovery_type: 'dns', service_name: 'shop.test' } }, {}, { config });
  expect(await answerers(gw, 2)).toBe('xx');
  dns.failing = [];
  await expect.poll(() => answerers(gw, 2)).toContain('y');
  Object.assign(dns, { failing: [`${y.port}.test`], questions: [] });
  await expect.poll(() => dns.questions.filter((asked) => asked === 'SRV shop.test').length).toBeGreaterThan(1);
  expect(await answerers(gw, 2)).toContain('y');
});

test('the hosts file and resolv.conf are read as the system reads them', async () => {
  const hosts = tempFile('hosts', '::1 db six\r\n127.0.0.2\tDB alias # 127.0.0.9 db\r\n127.0.0.3 db\r\n');
  expect([await fromHostsFile(hosts, 'db'), await fromHostsFile(hosts, 'six')]).toEqual([
    ['127.0.0.2', '127.0.0.3'],
    ['::1'],
  ]);
  const resolvConf = tempFile('resolv.conf', 'search a.test b.test\noptions ndots:2\n');
  expect(await searchOrder(resolvConf, 'db.ns')).toEqual(['db.ns.a.test', 'db.ns.b.test', 'db.ns']);
  expect((await searchOrder(resolvConf, 'x.y.z'))[0]).toBe('x.y.z');
});
