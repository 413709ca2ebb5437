import { expect, test } from 'vitest';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { adminClient } from '../../support/http.ts';
import { lua } from '../../support/lua.ts';
import { scrape } from '../../support/telemetry.ts';
import { closedAddress, startEcho } from '../../support/upstreams.ts';

const explain = async (gw, url, more = {}) => (await gw.admin.gw('/explain', { method: 'GET', url, ...more })).json;
const quota = (count) => ({ 'limit-count': { count, time_window: 600 } });
const nowhere = { nodes: { '127.0.0.9:1': 1 } };

test('it names the plugins in order, with their sources and what they override', async () => {
  await using upstream = await startEcho();
  await using gw = await startGateway();
  await gw.admin.put('/services/s', {
    upstream: upstream.config,
    plugins: { ...quota(1), cors: {}, 'ip-restriction': { whitelist: ['10.0.0.1'] } },
  });
  await gw.admin.put('/plugin_configs/p', {
    plugins: { ...quota(2), 'uri-blocker': { block_rules: ['.'], _meta: { filter: [['arg_x', '==', '1']] } } },
  });
  await gw.admin.put('/consumer_groups/g', { plugins: quota(3) });
  await gw.admin.put('/consumers/ada', keyed('k', { group_id: 'g' }));
  await gw.admin.put('/global_rules/1', { plugins: { prometheus: {} } });
  const own = {
    'key-auth': {},
    prometheus: {},
    'proxy-rewrite': { regex_uri: ['^/api', '/v2'] },
    'ip-restriction': { _meta: { disable: true } },
  };
  await gw.admin.put('/routes/1', { uri: '/api/*', service_id: 's', plugin_config_id: 'p', plugins: own });

  const explanation = await explain(gw, '/api/a?apikey=k');
  expect(
    explanation.plugins.map(({ name, source, overrides, result }) => [name, source, overrides.join(), result]),
  ).toEqual([
    ['cors', 'services/s', '', 'passes'],
    ['uri-blocker', 'plugin_configs/p', '', 'filtered'],
    ['key-auth', 'routes/1', '', 'passes'],
    ['proxy-rewrite', 'routes/1', '', 'passes'],
    ['limit-count', 'consumer_groups/g', 'plugin_configs/p,services/s', 'assumed'],
    ['prometheus', 'routes/1', 'global_rules/1', 'later'],
    ['ip-restriction', 'routes/1', 'services/s', 'disabled'],
  ]);
  expect(explanation).toMatchObject({
    ...{ route: { id: '1' }, consumer: 'ada', group: 'g', outcome: { kind: 'proxied' } },
    upstream: { source: 'services/s', uri: '/v2/a?apikey=********', nodes: [{ address: upstream.address }] },
  });
});

test('it sends nothing, spends no quota and counts nowhere, and says what it left open', async () => {
  await using upstream = await startEcho();
  await using auth = await startEcho();
  const plugins = {
    ...{ ...quota(1), prometheus: {}, 'forward-auth': { uri: `http://${auth.address}/` } },
    'serverless-pre-function': lua('core.log.error("it ran")'),
  };
  await using gw = await startProxyTo(upstream, { plugins });
  await explain(gw, '/');
  expect((await explain(gw, '/')).depends_on.map((text) => text.split(' ')[0])).toEqual([
    'serverless-pre-function',
    'forward-auth',
    'limit-count',
  ]);
  expect([upstream.connections, auth.connections, gw.log(), (await gw.admin.gw('/usage')).json.rows]).toEqual([
    0,
    0,
    '',
    [],
  ]);
  expect(await scrape(gw)).not.toContain('apisix_http_status');
  expect(await gw.statuses('/', [withKey('k'), {}])).toEqual([200, 503]);
});

test.each([
  [{ methods: ['POST'] }, 'method', 'takes POST, not GET'],
  [{ remote_addr: '10.0.0.0/8' }, 'address', 'not 127.0.0.1'],
  [
    {
      vars: [
        ['uri', '~~', 'a'],
        ['arg_v', '>', 3],
      ],
    },
    'vars',
    '["arg_v",">",3] is false: $arg_v is "2"',
  ],
  [{ vars: [['http_x_token', '==', 'hush']] }, 'vars', 'its condition on $http_x_token is false'],
  [{ filter_func: 'function() return false end' }, 'filter_func', 'says no'],
  [{ host: 'b.example' }, 'host', 'for b.example, not a.example'],
  [{ status: 0 }, 'disabled', 'status is 0'],
  [{ uri: '/a/b/' }, 'path', 'needs a slash at its end'],
  [{ uri: '/A/*' }, 'path', 'upper and lower case'],
  [{ uri: '/a' }, 'path', 'end it with *'],
  [{ uri: '/*' }, 'outranked', 'route win has a longer prefix'],
  [{ uri: '/a/*', priority: -1 }, 'outranked', 'higher priority (0 against -1)'],
  [{ uri: '/a/*' }, 'outranked', 'is older'],
])('a route with %j loses by its %s', async (fields, reason, detail) => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/win', { uri: '/a/*', upstream: nowhere });
  await gw.admin.put('/routes/far', { uri: '/other', upstream: nowhere });
  await gw.admin.put('/routes/near', { uri: '/a/b', upstream: nowhere, ...fields });
  const { route, near_misses } = await explain(gw, 'http://a.example/a/b?v=2');
  expect([route.id, near_misses]).toEqual([
    'win',
    [{ route: 'near', reason, detail: expect.stringContaining(detail) }],
  ]);
});

test("it shows the nodes' health and the hash's pick, and looks up no name", async () => {
  await using upstream = await startEcho();
  const down = await closedAddress();
  const checks = { active: { type: 'tcp', healthy: { interval: 1 }, unhealthy: { tcp_failures: 1 } } };
  await using gw = await startProxyTo(upstream, {
    upstream: { type: 'chash', key: 'uri', nodes: { [down]: 1, [upstream.address]: 1 }, checks },
  });
  await expect
    .poll(async () => (await explain(gw, '/')).upstream.nodes, { timeout: 5000 })
    .toMatchObject([
      { address: down, health: 'unhealthy', picked: false },
      { address: upstream.address, health: 'healthy', picked: true },
    ]);
  await gw.admin.put('/routes/1', { uri: '/', upstream: { nodes: { 'localhost:1': 2 }, pass_host: 'node' } });
  expect((await explain(gw, '/')).upstream).toMatchObject({
    host: 'localhost:1',
    nodes: [{ address: 'localhost:1', weight: 2 }],
  });
});

test('a viewer may ask, and a request that cannot exist is refused', async () => {
  const admin_key = [{ name: 'v', key: 'view', role: 'viewer' }];
  await using gw = await startGateway({ adminKey: undefined, config: { deployment: { admin: { admin_key } } } });
  const viewer = { admin: adminClient(gw.adminUrl, 'view') };
  expect((await explain(viewer, '/')).outcome).toMatchObject({
    status: 404,
    detail: expect.stringContaining('no route matches'),
  });
  expect((await explain(viewer, 'orders')).error_msg).toContain('`url` must be a path');
  expect((await explain(viewer, '/', { headers: [['a', 'b\r\nc: d']] })).error_msg).toContain('cannot be in a header');
  expect((await viewer.admin.gw('/undo', {})).status).toBe(401);
});

test('a request that matches nothing is told of the routes that it may have misspelt', async () => {
  await using gw = await startGateway();
  for (const [id, uri] of Object.entries({
    prefix: '/api/orders/*',
    exact: '/api/ordre/7',
    short: '/api/orders',
    far: '/api/users/*',
    two: '/apo/orders/*',
  }))
    await gw.admin.put(`/routes/${id}`, { uri, upstream: nowhere });
  expect((await explain(gw, '/api/order/7')).near_misses).toEqual([
    { route: 'prefix', reason: 'path', detail: 'its URI is /api/orders/*: it has orders where the request has order' },
    { route: 'exact', reason: 'path', detail: expect.stringContaining('it has ordre') },
  ]);
});
