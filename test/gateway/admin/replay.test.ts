import { expect, test } from 'vitest';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { openTap } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

const route = (id, value) => ({ kind: 'route', id, value: { upstream_id: 'u', ...value } });
const guarded = (plugins = {}) => route('1', { uri: '/in/*', plugins: { 'key-auth': {}, ...plugins } });
const ada = (value) => ({ kind: 'consumer', id: 'ada', value });
const elsewhere = { nodes: { '127.0.0.9:1': 1 } };

test.each([
  ['the same rules, with a default spelt out', [guarded({ 'key-auth': { header: 'apikey' } })], []],
  ['a more specific route', [route('3', { uri: '/open', priority: 1 })], ['2 route: 2 -> 3']],
  [
    'other nodes',
    [{ kind: 'upstream', id: 'u', value: elsewhere }],
    [0, 1, 2].map((index) => `${index} upstream: HERE -> 127.0.0.9:1`),
  ],
  [
    'a rewrite',
    [route('2', { uri: '/open', plugins: { 'proxy-rewrite': { uri: '/b' } } })],
    ['2 chain: none -> proxy-rewrite', '2 sent: POST h/open -> POST h/b'],
  ],
  [
    "a consumer's own plugin",
    [ada(keyed('hush', { plugins: { 'uri-blocker': { block_rules: ['a'] } } }))],
    ['0 chain: key-auth -> key-auth, uri-blocker', '0 outcome: proxied -> 403 by uri-blocker'],
  ],
  [
    'another key',
    [ada(keyed('new'))],
    ["0 ? whether its masked credential is still valid: ada's credentials change", expect.stringMatching(/^1 \? /)],
  ],
  [
    'a route that reads a masked header',
    [route('3', { uri: '/in/a', vars: [['http_apikey', '==', 'x']] })],
    ['0 ? route 3 matches on $http_apikey, which is masked'],
  ],
  [
    'a route that reads the body',
    [route('3', { uri: '/open', priority: 1, vars: [['post_arg_a', '==', '1']] })],
    ['2 ? route 3 matches on the body, which is not recorded'],
  ],
  [
    'a plugin that reads a masked header',
    [guarded({ 'ip-restriction': { whitelist: ['10.0.0.1'], _meta: { filter: [['http_apikey', '==', 'x']] } } })],
    [
      '0 chain: key-auth -> key-auth, ip-restriction',
      '0 ? what ip-restriction does, since it reads a value that is masked',
      '1 chain: key-auth -> key-auth, ip-restriction',
    ],
  ],
  [
    'new authentication',
    [route('2', { uri: '/open', plugins: { 'key-auth': {} } })],
    ['2 chain: none -> key-auth', '2 outcome: proxied -> 401 by key-auth'],
  ],
  [
    'a file that is all of the rules',
    [{ kind: 'upstream', id: 'u', value: 'same' }, guarded(), ada(keyed('hush'))],
    ['2 route: 2 -> none', '2 upstream: HERE -> none', '2 outcome: proxied -> 404 by the gateway'],
    true,
  ],
])('%s', async (_name, proposed, expected, prune = undefined) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.put('/upstreams/u', upstream.config);
  await gw.admin.put('/routes/1', guarded().value);
  await gw.admin.put('/routes/2', route('2', { uri: '/open' }).value);
  await gw.admin.put('/consumers/ada', keyed('hush'));
  const { events } = await openTap(gw);
  await gw.request('/in/a', withKey('hush'));
  await gw.request('/in/b', withKey('wrong'));
  await gw.request('/open', { method: 'POST', body: 'a=1', headers: { host: 'h' } });
  await expect.poll(() => events).toHaveLength(3);
  const { revision } = (await gw.admin.gw('/status')).json.store;

  const rules = proposed.map((rule) => (rule.value === 'same' ? { ...rule, value: upstream.config } : rule));
  const { json } = await gw.admin.gw('/replay', { requests: events, rules, prune });
  const told = json.requests.flatMap(({ index, differences, undecided }) => [
    ...differences.map(({ what, before, after }) =>
      `${index} ${what}: ${before} -> ${after}`.replace(upstream.address, 'HERE'),
    ),
    ...undecided.map((question) => `${index} ? ${question}`),
  ]);
  expect(told).toEqual(expected);
  expect([upstream.requests.length, (await gw.admin.gw('/status')).json.store.revision]).toEqual([2, revision]);
});

test('rules that could not be applied are refused', async () => {
  await using gw = await startProxyTo({ config: elsewhere });
  const { status, json } = await gw.admin.gw('/replay', { requests: [], rules: [route('2', { uri: '/' })] });
  expect([status, json.error_msg]).toEqual([400, expect.stringMatching(/route 2.*upstream u, which does not exist/)]);
});
