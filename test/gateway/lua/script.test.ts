import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dryRun, explain, routeRule, startWithRoles } from '../../support/roles.ts';
import { startEcho } from '../../support/upstreams.ts';

const before = (code, conf = {}) => ({ ...conf, _meta: { pre_function: `return function(conf, ctx) ${code} end` } });
const rewriting = (code) => ({ 'proxy-rewrite': before(code, { uri: '/$picked' }) });

test('a pre_function runs first, with the configuration, and what it returns is ignored', async () => {
  await using upstream = await startEcho();
  const code = 'ngx.sleep(0.001) ctx.var.picked = #conf.uri .. ngx.get_phase() return 403';
  await using gw = await startProxyTo(upstream, { plugins: rewriting(code) });
  expect((await gw.request('/')).json.url).toMatch(/^\/8(rewrite|access)$/);
});

test('a variable that a pre_function registers can be the key of its plugin', async () => {
  await using upstream = await startEcho();
  const code = 'require("apisix.core").ctx.register_var("user_id", function(c) return c.var.uri:match("%d+") end)';
  const plugins = { 'limit-count': before(code, { count: 1, time_window: 60, key: 'user_id' }) };
  await using gw = await startProxyTo(upstream, { plugins });
  const statuses = [];
  for (const path of ['/1/a', '/2/a', '/1/b']) statuses.push((await gw.request(path)).status);
  expect(statuses).toEqual([200, 200, 503]);
});

test('a pre_function may end the request, and one that fails does not stop its plugin', async () => {
  await using upstream = await startEcho();
  const plugins = { 'key-auth': before('if ctx.var.arg_exit then ngx.exit(418) end error("oops")') };
  await using gw = await startProxyTo(upstream, { plugins });
  expect([(await gw.request('/?exit=1')).status, (await gw.request('/')).status]).toEqual([418, 401]);
  expect(gw.log()).toMatch(/pre_function failed.*oops/);
});

test("a pre_function runs in the response's phases, but not when the filter says no", async () => {
  await using upstream = await startEcho();
  const conf = before('ngx.header.seen = ngx.get_phase()', { headers: { a: 'b' } });
  conf._meta.filter = [['arg_on', '==', '1']];
  await using gw = await startProxyTo(upstream, { plugins: { 'response-rewrite': conf } });
  expect((await gw.request('/?on=1')).headers).toMatchObject({ seen: 'header_filter', a: 'b' });
  expect((await gw.request('/')).headers.seen).toBeUndefined();
});

const SCRIPT = `local trail = ""
  local function note(name) return function() trail = trail .. name .. " " return 403 end end
  return {
    rewrite = note("rewrite"), access = note("access"), before_proxy = note("before_proxy"),
    header_filter = function(ctx) ngx.header.trail = trail .. ctx.var.uri end,
    body_filter = ngx.var.arg_shout and function() ngx.arg[1] = ngx.arg[1]:upper() end or nil,
  }`;

test("a script runs anew for each request, in place of the service's plugins", async () => {
  await using upstream = await startEcho();
  await using gw = await startGateway();
  await gw.admin.put('/services/1', { upstream: upstream.config, plugins: { 'key-auth': {} } });
  await gw.admin.put('/routes/1', { uri: '/*', service_id: 1, script: SCRIPT, script_id: 1 });
  expect((await gw.request('/a?shout=1')).text).toContain('"ECHO"');
  const { status, headers } = await gw.request('/b');
  expect([status, headers.trail, headers['transfer-encoding']]).toEqual([200, 'access before_proxy /b', undefined]);
});

test("a service's script serves its routes, unless they have their own", async () => {
  await using gw = await startGateway();
  const exiting = (status) => `return { access = function() ngx.exit(${status}) end }`;
  await gw.admin.put('/services/1', { script: exiting(201) });
  await gw.admin.put('/routes/1', { uri: '/1', service_id: 1, plugins: { 'key-auth': {} } });
  await gw.admin.put('/routes/2', { uri: '/2', service_id: 1, script: exiting(202) });
  await gw.admin.put('/routes/3', { uri: '/3', script: 'return "no table"' });
  const statuses = await Promise.all(['/1', '/2', '/3'].map(async (path) => (await gw.request(path)).status));
  expect(statuses).toEqual([201, 202, 500]);
  expect(gw.log()).toContain('must end by returning its table');
});

test.each([
  [{ script: 'local a\nreturn {' }, '`script` has a Lua error on line 2'],
  [{ script: 'return { a = 1 }', plugins: {} }, 'cannot go with `plugins`'],
  [{ plugins: rewriting('if') }, '_meta.pre_function` has a Lua error on line 1'],
  [{ plugins: { cors: { _meta: { pre_function: 'return 1' } } } }, 'must be like'],
])('%j is refused', async (route, cause) => {
  await using gw = await startGateway();
  expect((await gw.admin.tryPut('/routes/1', { uri: '/', ...route })).json.error_msg).toContain(cause);
});

test("explain names both and runs neither, and a viewer's are only parsed", async () => {
  const gw = await startWithRoles();
  const count = 'ngx.shared.runs:incr("n", 1, 0)';
  await gw.admin.put('/routes/pre', { uri: '/pre', plugins: rewriting(count) });
  await gw.admin.put('/routes/script', {
    uri: '/script',
    script: `${count} return { access = function() ngx.say(ngx.shared.runs:get("n")) end }`,
  });
  expect((await explain(gw.admin, '/pre')).text).toContain('the pre_function of proxy-rewrite was not run');
  expect((await explain(gw.viewer, '/script')).text).toContain('script was not run');
  expect((await gw.request('/script')).text).toBe('1\n');

  const failing = routeRule('new', { plugins: { cors: { _meta: { pre_function: 'error("it" .. " ran")' } } } });
  expect((await dryRun(gw.admin, failing)).text).toContain('it ran');
  expect((await dryRun(gw.viewer, failing)).status).toBe(200);
  expect((await dryRun(gw.viewer, routeRule('new', { script: 'return {' }))).text).toContain('Lua error');
});

test('what would go unnoticed gets a warning', async () => {
  const gw = await startWithRoles();
  const service = { kind: 'service', id: '1', value: { script: 'return { a = 1 }', plugins: { 'key-auth': {} } } };
  const { text } = await dryRun(gw.admin, service, routeRule('1', { plugins: rewriting('conf.uri = "/x"') }));
  expect(text).toContain('`script` takes their place');
  expect(text).toContain('which the plugin will not see');
});

test("a script in a route or its service warns that the other's plugins do not run", async () => {
  await using gw = await startGateway();
  const [script, plugins] = ['return { log = nil }', { 'key-auth': {} }];
  await gw.admin.put('/services/scripted', { script });
  await gw.admin.put('/services/guarded', { plugins });
  const warningsOf = async (route) => (await gw.admin.put('/routes/1', { uri: '/', ...route })).json.warnings;
  expect(await warningsOf({ service_id: 'scripted', plugins })).toEqual([expect.stringContaining('in place of')]);
  expect(await warningsOf({ service_id: 'guarded', script })).toEqual([expect.stringContaining('do not run')]);
  expect(await warningsOf({ service_id: 'scripted' })).toBeUndefined();
});
