import { afterAll, beforeEach, expect, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { sectionsOf } from '../../../src/insight/explanation-text.ts';
import { MASK } from '../../../src/resources/secrets.ts';
import { certificate } from '../../support/certificates.ts';
import { answerers, keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { openTap } from '../../support/telemetry.ts';
import { closedAddress, startEcho, startScripted } from '../../support/upstreams.ts';

const [own, a, b] = await Promise.all(['o', 'a', 'b'].map((name) => startEcho(name)));
const addressOf = ({ port }) => `127.0.0.1:${port}`;
const to = (server, weight, more = {}) => ({ upstream: { ...server.config, ...more }, weight });
const rule = (entries, ...matches) => ({ match: matches.map((vars) => ({ vars })), weighted_upstreams: entries });
const split = (...rules) => ({ 'traffic-split': { rules } });
const among = (...entries) => split({ weighted_upstreams: entries });
const is = (name, value) => [name, '==', value];
const routeWith = (plugins) => ({ uri: '/*', upstream: own.config, plugins });
const ENTRIES = 'plugins.traffic-split.rules[0].weighted_upstreams';

let gw;
beforeEach(async () => {
  gw = await startGateway();
  await gw.admin.put('/upstreams/7', b.config);
  return () => gw.close();
});
afterAll(() => Promise.all([own, a, b].map((each) => each.close())));
const serve = (plugins) => gw.admin.put('/routes/1', routeWith(plugins));
const explain = async (url = '/') => (await gw.admin.gw('/explain', { method: 'GET', url })).json;
const findings = async () => (await gw.admin.gw('/doctor')).json.findings;

test.each([
  ['spreads the turns evenly', among(to(a, 5), { upstream_id: 7 }, {}), 'aabaoaa'.repeat(2)],
  ['keeps the ratio', among(to(a, 3), { weight: 2 }), 'aoaoa'.repeat(4)],
  ['gives weight 0 nothing', among(to(a, 0), { upstream_id: '7' }, { weight: 0 }), 'bbbb'],
  ["uses the route's upstream when all weights are 0", among(to(a, 0), to(b, 0)), 'ooo'],
  ['prefers an id', among({ ...to(a, 1), upstream_id: 7 }), 'bb'],
  [
    'balances within an upstream',
    among({ upstream: { nodes: { ...a.config.nodes, ...b.config.nodes } } }, {}),
    'aoboaobo',
  ],
  ['does nothing without rules', { 'traffic-split': {} }, 'oo'],
  ['stops at a rule without upstreams', split({}, rule([to(a)])), 'oo'],
])('traffic-split %s', async (_, plugins, expected) => {
  await serve(plugins);
  expect(await answerers(gw, expected.length)).toBe(expected);
});

test('the first rule applies that has a match with all its conditions true', async () => {
  await serve(
    split(rule([to(a)], [is('arg_x', 1), is('arg_y', 1)], [is('post_arg_z', 1)]), rule([to(b), {}], [is('arg_x', 1)])),
  );
  let seen = '';
  for (const path of ['/?x=1', '/?x=1&y=1', '/?y=1', '/?x=1', '/?x=1']) seen += await answerers(gw, 1, path);
  expect(seen).toBe('baoob');
  const form = { method: 'POST', body: 'z=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } };
  expect((await gw.request('/', form)).json.name).toBe('a');
  expect(a.requests.at(-1).method).toBe('POST');
});

test('a request that a later plugin answers takes no turn', async () => {
  const refuse = 'return function() if ngx.var.arg_no then return ngx.exit(403) end end';
  await serve({ ...among(to(a), {}), 'serverless-post-function': { functions: [refuse] } });
  let seen = '';
  for (const path of ['/', '/?no=1', '/', '/?no=1', '/'])
    seen += (await gw.request(path).then(({ status, json }) => status === 200 && json.name)) || '-';
  expect(seen).toBe('a-o-a');
});

test('later code sees the id that was picked, and may set another', async () => {
  const code = `return function(_, ctx)
    ngx.req.set_header("x-picked", ctx.upstream_id or "none")
    if ngx.var.arg_force then ctx.upstream_id = 7 end
  end`;
  await serve({ ...among({ upstream_id: 7 }, to(a)), 'serverless-post-function': { functions: [code] } });
  const { json } = await gw.request('/');
  expect([json.name, json.headers['x-picked']]).toEqual(['b', '7']);
  expect(await answerers(gw, 2, '/?force=1')).toBe('bb');
});

test('an upstream in place has its own name lookup, Host and timeouts', async () => {
  await using silent = await startScripted(() => {});
  const named = { upstream: { nodes: { [`localhost:${a.port}`]: 1 }, pass_host: 'node' } };
  await serve(
    among(
      named,
      to(b, 1, { pass_host: 'rewrite', upstream_host: 'b.test' }),
      to(silent, 1, { timeout: { read: 0.05 } }),
    ),
  );
  expect((await gw.request('/')).json.headers.host).toBe('localhost');
  expect((await gw.request('/')).json.headers.host).toBe('b.test');
  expect((await gw.request('/')).status).toBe(504);
});

test.each([
  [among({ weight: -1 }), `${ENTRIES}[0].weight`],
  [among(), ENTRIES],
  [among({ upstream: {} }), `${ENTRIES}[0].upstream`],
  [among({}, to(a, 1, { pass_host: 'rewrite' })), `${ENTRIES}[1].upstream.upstream_host`],
  [split(rule([{}], [['arg_a', '!=', 1]])), 'rules[0].match[0].vars[0]'],
  [split({ match: [{ var: [] }] }), 'rules[0].match[0].var'],
])('a mistake is refused by its field (%#)', async (plugins, field) => {
  const { status, json } = await gw.admin.tryPut('/routes/1', routeWith(plugins));
  expect([status, json.error_msg]).toEqual([400, expect.stringContaining(field)]);
});

test('an id that names nothing is accepted with a warning, and its share gets 500 until it does', async () => {
  const value = routeWith(among({ upstream_id: 'next' }, {}));
  const warning = expect.stringContaining('names upstream next, which does not exist');
  const applied = await gw.admin.gw('/apply', { edits: [{ kind: 'route', id: '1', value }] });
  expect(applied.json.warnings).toMatchObject([{ message: warning }]);
  expect((await gw.admin.put('/routes/1', value)).json.warnings).toEqual([warning]);
  expect(await gw.statuses('/', [{}, {}])).toEqual([500, 200]);
  expect(await findings()).toMatchObject([{ code: 'dangling-reference' }]);
  expect(await explain()).toMatchObject({
    split: [{ refusal: { status: 500 } }, {}],
    upstream: { source: 'routes/1' },
  });
  await gw.admin.put('/upstreams/next', a.config);
  expect(await answerers(gw, 2)).toBe('ao');
});

test.each(['routes', 'services', 'plugin_configs', 'global_rules', 'consumer_groups', 'consumers'])(
  'an upstream cannot be deleted while a split in %s names it',
  async (collection) => {
    await gw.admin.put('/upstreams/held', a.config);
    const plugins = among({}, { upstream_id: 'held' });
    await gw.admin.put(`/${collection}/x`, { plugins, ...(collection === 'routes' && { uri: '/x' }) });
    expect((await gw.admin.delete('/upstreams/held')).json.error_msg).toMatch(/used by [a-z ]+ x;/);
    await gw.admin.delete(`/${collection}/x`);
    expect((await gw.admin.delete('/upstreams/held')).status).toBe(200);
  },
);

test("a consumer's split replaces the route's, which replaces a global one", async () => {
  await serve({ 'key-auth': {}, ...split(rule([{}], [is('arg_own', 1)])) });
  await gw.admin.put('/global_rules/1', { plugins: among(to(a)) });
  await gw.admin.put('/consumers/ada', keyed('ada', { plugins: among(to(b)) }));
  await gw.admin.put('/consumers/bob', keyed('bob'));
  expect(await answerers(gw, 1, '/', withKey('bob'))).toBe('a');
  expect(await answerers(gw, 1, '/?own=1', withKey('bob'))).toBe('o');
  expect(await answerers(gw, 1, '/?own=1', withKey('ada'))).toBe('b');
});

test('an upstream in place is health-checked, for as long as it is there', async () => {
  const dead = await closedAddress();
  const checks = { active: { type: 'tcp', unhealthy: { tcp_failures: 1 } } };
  const upstream = { nodes: { [dead]: 1, ...a.config.nodes }, retries: 0, checks };
  await serve(among({ upstream }));
  const problem = `node ${dead} of route 1's traffic-split.rules[0].weighted_upstreams[0] is unhealthy`;
  await expect.poll(() => findings(), { timeout: 5000 }).toMatchObject([{ subject: 'routes/1', problem }]);
  expect(await answerers(gw, 4)).toBe('aaaa');
  await gw.admin.patch('/routes/1', { plugins: { 'traffic-split': { _meta: { disable: true } } } });
  expect((await gw.control('/v1/healthcheck')).json).toEqual([]);
});

test('the doctor minds a route without an upstream only if a share needs one', async () => {
  await gw.admin.put('/routes/1', { uri: '/1', plugins: among(to(a), to(b)) });
  await gw.admin.put('/routes/2', { uri: '/2', plugins: among(to(a), {}) });
  expect(await findings()).toMatchObject([{ code: 'no-upstream', subject: 'routes/2' }]);
  expect(await answerers(gw, 2, '/1')).toBe('ab');
});

test.skipIf(lacks('openssl'))('client keys are used, never shown, and kept when sent back masked', async () => {
  const [server, ...clients] = ['server', 'one', 'two'].map((name) => certificate(name));
  await using secure = await startEcho('s', { ...server, requestCert: true, rejectUnauthorized: false });
  const entries = clients.map(({ cert, key }) =>
    to(secure, 1, { scheme: 'https', tls: { client_cert: cert, client_key: key } }),
  );
  const views = [
    await serve(among(...entries)),
    await gw.admin.get('/routes'),
    await gw.control('/v1/routes'),
    await gw.admin.gw('/history'),
  ];
  expect(views.map(({ status, text }) => status < 300 && !text.includes('PRIVATE KEY'))).toEqual([
    true,
    true,
    true,
    true,
  ]);
  const masked = views[0].json.value.plugins['traffic-split'].rules[0].weighted_upstreams;
  expect(masked[1].upstream.tls.client_key).toBe(MASK);
  await serve(among(...masked.toReversed()));
  expect([(await gw.request('/')).json.client, (await gw.request('/')).json.client]).toEqual(['two', 'one']);
  const elsewhere = await gw.admin.tryPut('/routes/2', routeWith(among(...masked)));
  expect(elsewhere.json.error_msg).toContain('is masked');
});

test('explain shows every share, and takes no turn', async () => {
  await serve(split(rule([to(b)], [is('arg_b', 1)]), rule([to(a, 1), { weight: 2 }, to(b, 0)])));
  let seen = '';
  for (let turn = 0; turn < 6; turn++) seen += (await explain()) && (await answerers(gw, 1));
  expect(seen).toBe('oaooao');
  const sections = Object.fromEntries(sectionsOf(await explain()));
  expect(sections.Upstream.filter((line) => !line.includes('Host'))).toEqual([
    'one of 2, by weight',
    '33.3% (weight 1)',
    "  roundrobin, from route 1's traffic-split.rules[1].weighted_upstreams[0]",
    `  - ${addressOf(a)}  weight 1`,
    '66.7% (weight 2)',
    '  roundrobin, from route 1',
    `  - ${addressOf(own)}  weight 1`,
  ]);
  const certain = await explain('/?b=1');
  expect([certain.split, certain.depends_on, certain.upstream.configured]).toEqual([undefined, [], [addressOf(b)]]);
});

test('a tap names the node that served, and replay compares shares without taking turns', async () => {
  await serve(among(to(a), {}));
  const tap = await openTap(gw);
  await gw.request('/', withKey('hush'));
  await expect.poll(() => tap.events).toMatchObject([{ node: addressOf(a) }]);
  const replay = async (plugins) => {
    const rules = [{ kind: 'route', id: '1', value: routeWith(plugins) }];
    return (await gw.admin.gw('/replay', { requests: tap.events, rules })).json.requests[0];
  };
  expect(await replay(among(to(a), {}))).toBeUndefined();
  const { before, after } = (await replay(among(to(a, 9), {}))).differences.find(({ what }) => what === 'upstream');
  expect(before).toContain(`${addressOf(a)} for 50%`);
  expect(after).toContain(`${addressOf(a)} for 90%`);
  expect((await replay(split(rule([to(a)], [is('http_apikey', 'x')])))).undecided).toContain(
    'traffic-split picks the upstream by $http_apikey, which is masked',
  );
  expect(await answerers(gw, 2)).toBe('oa');
});

test("any plugin can send to upstreams of its own, and they are checked like a route's", async () => {
  const beta = definePlugin({
    name: 'beta',
    priority: 1,
    schema: { type: 'object' },
    compile(conf, setup) {
      const upstreams = setup.upstreams(['to'], conf.to);
      return { access: (context) => context.sendTo(upstreams) };
    },
  });
  await using custom = await startProxyTo(own, { plugins: { beta: { to: [to(a, 2), {}] } } }, { plugins: [beta] });
  expect(await answerers(custom, 3)).toBe('aoa');
  const refused = await custom.admin.tryPut('/routes/1', routeWith({ beta: { to: [to(a, 1, { scheme: 'ftp' })] } }));
  expect(refused.json.error_msg).toContain('plugins.beta.to[0].upstream.scheme');
});
