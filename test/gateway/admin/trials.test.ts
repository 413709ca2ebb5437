import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { lua } from '../../support/lua.ts';
import { dryRun, explain, recorded, replay, routeRule, setEnv, startWithRoles } from '../../support/roles.ts';

const loading = (code) => ({ 'serverless-pre-function': { functions: [`${code} return function() end`] } });
const loadingFilter = (code) => `(function() ${code} return function() return true end end)()`;

/** Each way in which an admin has rules checked and not stored. */
async function checkEveryWay({ admin }, value) {
  const rule = routeRule('new', value);
  const dangling = { ...rule.value, service_id: 'none' };
  const replies = [
    await dryRun(admin, rule),
    await admin.post('/schema/validate/routes', rule.value),
    await replay(admin, [rule], recorded('/new')),
    await admin.tryPut('/routes/new', dangling),
    await admin.gw('/apply', { edits: [{ ...rule, value: dangling }] }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 400, 400]);
}

test('no check, replay or refused write changes the Lua that serves', async () => {
  const gw = await startWithRoles();
  const report = `return 200, table.concat({ tostring(_G.leak), tostring(rawget(core, "leak")), tostring(ctx.var.leak),
    tostring(ngx.shared.d:get("kept")), tostring(ngx.shared.d:get("leak")), tostring(ngx.shared.d:get("timer")) }, " ")`;
  await gw.route('/guarded', lua('ngx.exit(403)'));
  await gw.route('/fill', lua('ngx.shared.d:set("kept", 1) return 200'));
  await gw.route('/report', lua(`ngx.sleep(0.01) ${report}`));
  await gw.request('/fill');
  const code = `local core = require("apisix.core")
    assert(ngx.shared.d:get("kept") == 1 or _G.leak, "a check reads the dictionaries that serve")
    ngx.exit = function() end _G.leak = 1 core.leak = 1
    core.ctx.register_var("leak", function() return "1" end)
    ngx.shared.d:flush_all() ngx.shared.d:set("leak", 1)
    ngx.timer.at(0, function() ngx.shared.d:set("timer", 1) end)
    ngx.log(ngx.ERR, "from a check")`;
  await checkEveryWay(gw, { plugins: loading(code), filter_func: loadingFilter(code) });
  expect((await gw.request('/guarded')).status).toBe(403);
  expect((await gw.request('/report')).text).toBe('nil nil nil 1 nil nil');
  expect(gw.log()).not.toContain('from a check');
});

test("a Lua plugin's init, check_schema and destroy run aside for an admin, and not at all for a viewer", async () => {
  const folder = tempFolder();
  const [journal, victim] = [join(folder, 'journal'), join(folder, 'victim')];
  writeFileSync(victim, 'x');
  const source = `local checks = 0
    local function note(text) local file = assert(io.open("${journal}", "a")) file:write(text) file:close() end
    return { priority = 1, type = "auth", schema = { properties = { n = { type = "integer" } } },
      consumer_schema = { required = { "key" } }, metadata_schema = { properties = { n = {} } },
      init = function() note("init ") end, destroy = function() note("destroy ") end,
      check_schema = function(conf)
        checks = checks + 1
        if conf.remove then os.remove(conf.remove) end
        return conf.n ~= 13, "unlucky"
      end,
      access = function() return 200, tostring(checks) end }`;
  const gw = await startWithRoles({ pluginFiles: [tempFile('mine.lua', source)] });
  await gw.admin.put('/routes/1', { uri: '/1', plugins: { mine: {} } });
  const before = (await gw.request('/1')).text;

  await checkEveryWay(gw, { plugins: { mine: { remove: victim } } });
  const unlucky = [
    routeRule('2', { plugins: { mine: { n: 13 } } }),
    { kind: 'consumer', id: 'ada', value: { plugins: { mine: { key: 'k', n: 13 } } } },
    { kind: 'plugin_metadata', id: 'mine', value: { n: 13 } },
  ];
  const { problems } = (await dryRun(gw.admin, ...unlucky)).json;
  expect(problems.map(({ message }) => message)).toEqual(Array(3).fill(expect.stringContaining('unlucky')));
  expect((await dryRun(gw.viewer, ...unlucky)).status).toBe(200);
  expect((await dryRun(gw.viewer, routeRule('2', { plugins: { mine: { n: 'x' } } }))).text).toContain('whole number');
  expect([(await gw.request('/1')).text, readFileSync(journal, 'utf8'), existsSync(victim)]).toEqual([
    before,
    'init ',
    true,
  ]);
});

test("a script plugin that acts as it compiles does so to no effect, and never on a viewer's word", async () => {
  const [log, read] = [join(tempFolder(), 'log'), tempFile('private', 'private text')];
  const source = `import { readFileSync } from 'node:fs';
    export default { name: 'mine', priority: 1, schema: { additionalProperties: true }, compile(conf, setup) {
      if (conf.read) throw new Error(readFileSync(conf.read, 'utf8'));
      const quota = { limit: 9, windowMs: 60_000 };
      const counters = setup.state.counters('mine');
      if (conf.log) for (const act of [setup.files.append(conf.log, ['a\\n']), counters.take('k', quota)])
        Promise.resolve(act).catch(() => {});
      return { access: async () => ({ status: 200, body: String((await counters.take('k', quota)).remaining) }) };
    } };`;
  const gw = await startWithRoles({ pluginFiles: [tempFile('mine.js', source)] });
  await gw.admin.put('/routes/1', { uri: '/1', plugins: { mine: {} } });
  await checkEveryWay(gw, { plugins: { mine: { log } } });
  expect([(await gw.request('/1')).text, existsSync(log)]).toEqual(['8', false]);
  const reading = routeRule('2', { plugins: { mine: { read } } });
  expect((await dryRun(gw.admin, reading)).text).toContain('private text');
  expect((await dryRun(gw.viewer, reading)).json).toEqual({ warnings: [] });
});

test('a check adds no name to those that the logs mask', async () => {
  const gw = await startWithRoles();
  await gw.admin.put('/routes/1', { uri: '/1', upstream: gw.upstream.config });
  await checkEveryWay(gw, { plugins: { 'key-auth': { query: 'page' } } });
  expect((await explain(gw.admin, '/1?page=2')).json.upstream.uri).toBe('/1?page=2');
});

test('explain and replay run a stored filter_func and a registered variable aside', async () => {
  const source = `require("apisix.core").ctx.register_var("turn", function() return tostring(ngx.shared.d:incr("turn", 1, 0)) end)
    return { priority = 1 }`;
  const gw = await startWithRoles({ pluginFiles: [tempFile('turns.lua', source)] });
  const upstream = gw.upstream.config;
  const firstOnly = 'function() _G.calls = (_G.calls or 0) + 1 return _G.calls == 1 end';
  await gw.admin.put('/routes/1', { uri: '/1', upstream, filter_func: firstOnly });
  await gw.admin.put('/routes/2', { uri: '/2', upstream, vars: [['turn', '==', '1']] });
  for (const client of [gw.admin, gw.viewer]) {
    for (const id of ['1', '2']) expect((await explain(client, `/${id}`)).json.route.id).toBe(id);
    expect((await replay(client, [], recorded('/1'), recorded('/2'))).status).toBe(200);
  }
  expect([await gw.statuses('/1', [{}, {}]), await gw.statuses('/2', [{}, {}])]).toEqual([
    [200, 404],
    [200, 404],
  ]);
});

test('explain says so where a variable that a request has registered is not to be had', async () => {
  const gw = await startWithRoles();
  await gw.route('/register', lua('core.ctx.register_var("late", function() return "1" end) return 200'));
  await gw.route('/late', undefined, undefined, { vars: [['late', '==', '1']] });
  await gw.request('/register');
  expect((await explain(gw.admin, '/late')).json.depends_on).toEqual([
    expect.stringContaining('$late was taken to have no value'),
  ]);
});

test("a viewer's Lua is parsed, and never run", async () => {
  const gw = await startWithRoles();
  setEnv('GW_TEST_PRIVATE', 'private text');
  const telling = 'error(os.getenv("GW_TEST_PRIVATE"))';
  const nested = {
    workflow: { rules: [{ actions: [['serverless-pre-function', loading(telling)['serverless-pre-function']]] }] },
  };
  for (const value of [{ plugins: loading(telling) }, { filter_func: loadingFilter(telling) }, { plugins: nested }]) {
    const rule = routeRule('1', value);
    const replies = [await dryRun(gw.viewer, rule), await replay(gw.viewer, [rule], recorded('/1'))];
    expect(replies.map(({ text }) => text).join()).not.toContain('private text');
  }
  expect((await dryRun(gw.admin, routeRule('1', { plugins: loading(telling) }))).text).toContain(
    'line 1: private text',
  );

  for (const value of [{ plugins: loading('\nif x') }, { filter_func: 'function( end' }, { filter_func: 'é)' }]) {
    const [admins, viewers] = await Promise.all([gw.admin, gw.viewer].map((by) => dryRun(by, routeRule('1', value))));
    expect([viewers.status, viewers.json]).toEqual([400, admins.json]);
  }
});

test("a viewer's replay runs the filters that are stored, and leaves its own undecided", async () => {
  const gw = await startWithRoles();
  const never = { upstream: gw.upstream.config, filter_func: 'function() return false end' };
  await gw.admin.put('/routes/1', { uri: '/1', ...never });
  const { json } = await replay(
    gw.viewer,
    [routeRule('1', never), routeRule('2', never)],
    recorded('/1'),
    recorded('/2'),
  );
  expect(json.requests).toMatchObject([
    { index: 1, undecided: ["the filter_func of route 2 was taken to hold: a viewer's code is not run"] },
  ]);
});

test("nothing in the answers to a viewer's rules depends on what a reference holds", async () => {
  async function answersWith(secret) {
    setEnv('GW_TEST_PRIVATE', secret);
    const gw = await startWithRoles();
    const [held, upstream] = ['$env://GW_TEST_PRIVATE', gw.upstream.config];
    if (secret === '') delete process.env.GW_TEST_PRIVATE;
    await gw.admin.put('/plugin_configs/1', { plugins: { 'proxy-rewrite': { headers: { set: { 'X-Held': held } } } } });
    const probe = { 'uri-blocker': { block_rules: ['/'], _meta: { filter: [['http_x_held', '~~', '^/a']] } } };
    const rules = [
      routeRule('1', { plugins: { 'proxy-rewrite': { uri: held }, 'ip-restriction': { whitelist: [held] } } }),
      routeRule('1', { plugins: { redirect: { uri: '$ENV://GW_TEST_PRIVATE' } } }),
      routeRule('1', { plugins: { 'uri-blocker': { block_rules: [held] } }, upstream }),
      routeRule('1', { plugins: probe, plugin_config_id: '1', upstream }),
      routeRule('1', { upstream: { ...upstream, tls: { client_cert: held, client_key: held } } }),
      { kind: 'ssl', id: '1', value: { sni: 'a', cert: held, key: held } },
      { kind: 'plugin_metadata', id: 'file-logger', value: { path: held } },
    ];
    const texts = [];
    for (const rule of rules)
      texts.push((await dryRun(gw.viewer, rule)).text, (await replay(gw.viewer, [rule], recorded('/1'))).text);
    return texts.map((text) => text.replaceAll(gw.upstream.address, 'HERE'));
  }
  const answers = await answersWith('/a');
  for (const other of ['/1', '(', '']) expect(await answersWith(other)).toEqual(answers);
  expect(answers[0]).toContain("is a reference, which a viewer's key does not resolve");
  expect(answers[5]).toContain("what uri-blocker does, since it reads a reference, which a viewer's key does not");
});

test("a viewer's rules open no file and no connection", async () => {
  const gw = await startWithRoles();
  const { address } = gw.upstream;
  const [url, [host, port], path] = [`http://${address}`, address.split(':'), join(tempFolder(), 'log')];
  const plugins = {
    'oas-validator': { spec_url: url },
    'openid-connect': { discovery: url, client_id: 'a', client_secret: 'b', bearer_only: true },
    'forward-auth': { uri: url },
    'proxy-mirror': { host: url },
    'http-logger': { uri: url, batch_max_size: 1 },
    'file-logger': { path },
    'limit-count': { count: 1, time_window: 1, policy: 'redis', redis_host: host, redis_port: Number(port) },
  };
  const upstream = { nodes: { [address]: 1 }, checks: { active: { healthy: { interval: 1 } } } };
  const rules = [
    routeRule('1', { plugins, upstream }),
    { kind: 'secret', id: 'vault/1', value: { uri: url, prefix: 'a', token: 'b' } },
    routeRule('2', { upstream, plugins: { redirect: { uri: '$secret://vault/1/a/b' } } }),
  ];
  const replies = [await dryRun(gw.viewer, ...rules), await replay(gw.viewer, rules, recorded('/1'), recorded('/2'))];
  await gw.close();
  expect([replies.map(({ status }) => status), gw.upstream.connections, existsSync(path)]).toEqual([
    [200, 200],
    0,
    false,
  ]);
});
