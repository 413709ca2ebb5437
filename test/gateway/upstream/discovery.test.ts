import { expect, onTestFinished, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { discoveryProviders } from '../../../gateway/upstream/discovery/providers.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { startDns } from '../../support/dns.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { answerers, KEY, startGateway } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { dryRun, explain, recorded, replay, routeRule } from '../../support/roles.ts';
import { closedAddress, startEcho } from '../../support/upstreams.ts';

/** A gateway with a second provider. `watches` has its open watches, each with the `onNodes` that the test calls. */
async function startWithRegistry(options) {
  const watches = [];
  const started = [];
  discoveryProviders.push({
    name: 'registry',
    configSchema: { type: 'object' },
    argsSchema: { type: 'object', properties: { zone: { type: 'string', default: 'eu' } } },
    configure: (section) => section.site,
    open: (site) => ({
      watch(service, { zone }, onNodes) {
        if (service === 'broken') throw new Error('no such catalog');
        const watch = { name: `${site} ${service} ${zone}`, onNodes };
        watches.push(watch);
        started.push(watch.name);
        return { [Symbol.dispose]: () => watches.splice(watches.indexOf(watch), 1) };
      },
    }),
  });
  onTestFinished(() => discoveryProviders.pop());
  const gw = await startGateway({ config: { discovery: { registry: { site: 'hq' } } }, ...options });
  return { ...gw, watches, started, watched: () => watches.map(({ name }) => name) };
}

const service = (service_name, more) => ({ discovery_type: 'registry', service_name, ...more });
const route = (upstream, uri = '/*') => ({ uri, upstream });
const nodesAt = (...echoes) => ({ nodes: echoes.map(({ port }) => ({ host: '127.0.0.1', port, weight: 1 })) });

test('the first request waits for the first nodes, and later ones follow each answer', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  await using gw = await startWithRegistry();
  await gw.admin.put('/routes/1', route(service('ns/shop:http', { pass_host: 'node' })));
  const [{ onNodes }] = gw.watches;
  expect((await explain(gw.admin, '/')).text).toContain('"ns/shop:http"');
  const first = answerers(gw, 1);
  setTimeout(onNodes, 100, nodesAt(a));
  expect(await first).toBe('a');

  // An answer that repeats the last leaves the balancer where it is.
  onNodes(nodesAt(a, b));
  const before = await answerers(gw, 1);
  onNodes(nodesAt(a, b));
  expect([before, await answerers(gw, 1)].sort()).toEqual(['a', 'b']);

  onNodes({ nodes: [{ host: 'localhost', port: b.port, weight: 1 }] });
  expect((await gw.request('/')).json).toMatchObject({ name: 'b', headers: { host: `localhost:${b.port}` } });
  onNodes({ nodes: [], problem: 'the registry has no shop' });
  expect((await gw.request('/')).status).toBe(503);
  await gw.admin.put('/routes/1', route(service('broken')));
  expect((await gw.request('/')).status).toBe(503);
  expect(gw.log()).toMatch(/the registry has no shop.*cannot discover broken by registry: no such catalog/s);
});

test('upstreams share a watch, which ends with the last of them, and no check starts one', async () => {
  await using gw = await startWithRegistry();
  const rule = routeRule('new', route(service('other')));
  const checks = [await dryRun(gw.admin, rule), await replay(gw.admin, [rule], recorded('/new'))];
  const refused = await gw.admin.tryPut('/routes/1', route(service('shop', { discovery_args: { zone: 1 } })));
  expect([...checks, refused].map(({ status }) => status)).toEqual([200, 200, 400]);
  expect(refused.text).toContain('upstream.discovery_args.zone');
  expect(gw.started).toEqual([]);

  await gw.admin.put('/routes/1', route(service('shop')));
  await gw.admin.put('/upstreams/1', service('shop', { discovery_args: { zone: 'eu' } }));
  const split = {
    rules: [{ weighted_upstreams: [{ upstream: service('shop', { discovery_args: { zone: 'us' } }) }] }],
  };
  await gw.admin.put('/routes/2', { uri: '/2', plugins: { 'traffic-split': split } });
  await gw.admin.delete('/routes/1');
  await gw.admin.patch('/upstreams/1', { retries: 1 });
  const edits = [{ kind: 'upstream', id: '1' }, routeRule('3', route(service('shop')))];
  expect((await gw.admin.gw('/apply', { edits })).status).toBe(200);
  expect([gw.started, gw.watched()]).toEqual(Array(2).fill(['hq shop eu', 'hq shop us']));
  await gw.admin.delete('/routes/3');
  expect(gw.watched()).toEqual(['hq shop us']);
  await gw.close();
  expect(gw.watched()).toEqual([]);
});

test('a request that waits for nodes gets them though its route has gone', async () => {
  await using a = await startEcho('a');
  await using gw = await startWithRegistry();
  await gw.admin.put('/routes/1', route(service('shop')));
  await gw.admin.put('/global_rules/1', {
    plugins: { 'serverless-pre-function': { functions: ['return function() ngx.log(ngx.ERR, "it has come") end'] } },
  });
  const waiting = answerers(gw, 1);
  await expect.poll(gw.log).toContain('it has come');
  await gw.admin.delete('/routes/1');
  gw.watches[0].onNodes(nodesAt(a));
  expect([await waiting, gw.watched()]).toEqual(['a', []]);
});

test('an upstream in a nested plugin follows its service', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const compile = (conf, setup) => ({ access: setup.plugin(['split'], 'traffic-split', conf.split).run });
  await using gw = await startWithRegistry({
    plugins: [definePlugin({ name: 'outer', priority: 1, schema: { type: 'object' }, compile })],
  });
  const split = { rules: [{ weighted_upstreams: [{ upstream: service('shop') }] }] };
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { outer: { split } } });
  const first = answerers(gw, 1);
  await expect.poll(gw.watched).toHaveLength(1);
  gw.watches[0].onNodes(nodesAt(a));
  expect(await first).toBe('a');
  gw.watches[0]?.onNodes(nodesAt(b));
  expect(await answerers(gw, 1)).toBe('b');
  await gw.admin.delete('/routes/1');
  expect(gw.watched()).toEqual([]);
});

test('discovered nodes are health-checked', async () => {
  await using a = await startEcho('a');
  await using gw = await startWithRegistry();
  const dead = { port: Number((await closedAddress()).split(':')[1]) };
  const checks = { active: { type: 'tcp', healthy: { interval: 1 }, unhealthy: { tcp_failures: 1 } } };
  await gw.admin.put('/routes/1', route(service('shop', { checks, retries: 0 })));
  gw.watches[0].onNodes(nodesAt(a, dead));
  await expect.poll(gw.log).toContain('a node is now unhealthy');
  expect(await answerers(gw, 4)).toBe('aaaa');
});

test('the primary asks DNS for all workers, sends them changes, and tells a new worker the nodes', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const srv = ({ port }) => ({ type: 'SRV', name: 'shop.test', data: { target: 'host.test', port, weight: 1 } });
  const dns = await startDns([srv(a), { type: 'A', name: 'host.test', data: '127.0.0.1', ttl: 1 }]);
  const config = `{ discovery: { dns: { servers: ['${dns.address}'] } }, apisix: { enable_resolv_search_opt: false } }`;
  const args = ['--workers', '2', '--admin-key', KEY, '--config', tempFile('config.yaml', config)];
  await using gw = await spawnGateway({ home: tempFolder(), args });
  const admin = adminClient(gw.adminUrl, KEY);
  const proxy = { request: (path) => send(gw.proxyUrl, path) };
  const workers = async () => (await admin.gw('/status')).json.workers;
  await admin.put('/routes/1', route({ discovery_type: 'dns', service_name: 'shop.test' }));
  expect(await answerers(proxy, 4)).toBe('aaaa');
  dns.records[0] = srv(b);
  await expect.poll(() => answerers(proxy, 4)).toBe('bbbb');

  // Only the primary can know the nodes now.
  dns.mode = 'fail';
  const old = await workers();
  for (const pid of old) process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await workers()).filter((pid) => !old.includes(pid))).toHaveLength(2);
  expect(await answerers(proxy, 4)).toBe('bbbb');
});
