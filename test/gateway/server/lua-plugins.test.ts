import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { lua, startLua } from '../../support/lua.ts';

/** A folder in APISIX's layout, and a config.yaml that lists its plugins. */
function install(plugins, more = {}) {
  const folder = tempFolder();
  const write = (file, text) => {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  };
  for (const [name, text] of Object.entries(plugins)) write(`apisix/plugins/${name}.lua`, text);
  const names = ['serverless-pre-function', 'public-api', 'limit-count', ...Object.keys(plugins)];
  return { folder, write, config: { apisix: { extra_lua_path: `${folder}/?.lua;;` }, plugins: names, ...more } };
}

const withPlugins = (gw, plugins, uri = '/*') =>
  gw.admin.tryPut('/routes/1', { uri, upstream: gw.upstream.config, plugins });
const answering = (text) => `return { priority = 1, access = function() return 200, ${text} end }`;

const FILE_LOGGER = `local core = require("apisix.core")
local schema = { type = "object", properties = { path = { type = "string", pattern = [[^[\\w\\-/.]+\\_?$]] }, tags = { type = "array", default = {} } }, required = { "path" } }
local _M = { version = 0.1, priority = 399, name = "file-log", schema = schema }
function _M.check_schema(conf)
  if conf.path == "/" then return false, "path is a folder" end
  return core.schema.check(schema, conf)
end
function _M.log(conf, ctx)
  local file, err = io.open(conf.path, "a+")
  if not file then return core.log.error("cannot open: ", err) end
  file:write(core.json.encode({ uri = ctx.var.uri, status = ngx.status, tags = conf.tags }), "\\n")
  file:seek("set")
  core.log.warn("first line: ", file:read("*l"), " of ", file:seek("end"), " bytes")
  file:close()
end
return _M`;

test('a file logger that was written for APISIX runs unchanged', async () => {
  const { folder, config } = install({ 'file-log': FILE_LOGGER });
  const gw = await startLua({ config });
  const path = join(folder, 'access.log');
  expect((await withPlugins(gw, { 'file-log': { path } })).json.warnings).toBeUndefined();
  await gw.statuses('/caf%C3%A9', [{}, {}]);
  const line = '{"status":200,"tags":[],"uri":"/café"}';
  expect(readFileSync(path, 'utf8')).toBe(`${line}\n${line}\n`);
  expect(gw.log()).toContain(`first line: ${line} of 80 bytes`);

  await withPlugins(gw, { 'file-log': { path: join(folder, 'no/such') } });
  await gw.request('/');
  expect(gw.log()).toContain('no/such: No such file or directory');
  expect((await withPlugins(gw, { 'file-log': {} })).json.error_msg).toContain('`plugins.file-log.path` is required');
  expect((await withPlugins(gw, { 'file-log': { path: '/' } })).json.error_msg).toContain('path is a folder');
  expect((await gw.admin.get('/plugins/file-log')).json.required).toEqual(['path']);
});

test('an authentication plugin finds consumers, whose plugins then apply', async () => {
  const { config } = install({
    'token-auth': `local consumers = require("apisix.consumer")
      local _M = { priority = 2400, type = "auth", schema = {}, consumer_schema = { type = "object", properties = { token = { type = "string" } }, required = { "token" } } }
      function _M.rewrite(conf, ctx)
        local all = consumers.plugin("token-auth")
        local consumer = consumers.consumers_kv("token-auth", all, "token")[ctx.var.arg_token]
        if not consumer then return 401 end
        consumers.attach_consumer(ctx, consumer, all)
      end
      return _M`,
  });
  const gw = await startLua({ config });
  await gw.admin.put('/consumers/ada', {
    plugins: { 'token-auth': { token: 't' }, 'limit-count': { count: 1, time_window: 60 } },
  });
  await withPlugins(gw, { 'token-auth': {} });
  expect((await gw.request('/?token=t')).json.headers['x-consumer-username']).toBe('ada');
  expect([(await gw.request('/?token=t')).status, (await gw.request('/')).status]).toEqual([503, 401]);
});

test('metadata, plugin_attr, modules, endpoints and run_policy work', async () => {
  const { config, write } = install(
    {
      info: `local plugin, shout = require("apisix.plugin"), require("my.shout")
        local _M = { priority = 1, run_policy = "prefer_route", metadata_schema = { properties = { zone = { type = "string" } } } }
        function _M.access(conf) return 200, shout(conf.who .. plugin.plugin_attr("info").mark .. plugin.plugin_metadata("info").value.zone) end
        function _M.api() return { { methods = { "GET" }, uri = "/info", handler = function() return 202, { ok = true } end } } end
        return _M`,
    },
    { plugin_attr: { info: { mark: '@' } } },
  );
  write('my/shout.lua', 'return string.upper');
  const gw = await startLua({ config });
  await gw.admin.put('/plugin_metadata/info', { zone: 'eu' });
  await withPlugins(gw, { info: { who: 'route' } }, '/route');
  await gw.admin.put('/routes/2', { uri: '/info', plugins: { 'public-api': {} } });
  expect(await gw.request('/info')).toMatchObject({ status: 202, json: { ok: true } });
  await gw.admin.put('/global_rules/1', { plugins: { info: { who: 'global' } } });
  expect([(await gw.request('/route')).text, (await gw.request('/other')).text]).toEqual(['ROUTE@EU', 'GLOBAL@EU']);
  expect(gw.log()).not.toContain('ignored');
});

test('a reload takes edits, keeps the old plugin when the new one is broken, and lets requests in flight finish', async () => {
  const { config, write } = install({
    p: `return { priority = 1, destroy = function() ngx.log(ngx.WARN, "goodbye") end, access = function(_, ctx)
      while ctx.var.arg_wait and not ngx.shared.s:get("go") do ngx.log(ngx.WARN, "waiting") ngx.sleep(0.02) end
      return 200, "one" end }`,
  });
  const gw = await startLua({ config });
  await withPlugins(gw, { p: {} });
  const inFlight = gw.request('/?wait=1');
  await expect.poll(gw.log).toContain('waiting');

  write('apisix/plugins/p.lua', 'local a = 1\nreturn }');
  const refused = await gw.admin.tryPut('/plugins/reload');
  expect([refused.status, refused.json.error_msg]).toEqual([400, expect.stringMatching(/p\.lua:2: .*as they were/)]);
  expect((await gw.request('/')).text).toBe('one');

  write('apisix/plugins/p.lua', answering('ngx.shared.s:set("go", 1) and "two"'));
  expect((await gw.admin.put('/plugins/reload')).text).toBe('done');
  expect([(await gw.request('/')).text, (await inFlight).text]).toEqual(['two', 'one']);
  expect(gw.log()).toContain('goodbye');
});

test('a reload reads the list in config.yaml again, and a route whose plugin left is closed', async () => {
  const { config, write, folder } = install({ p: answering('"p"') });
  const list = (plugins) => write('config.yaml', stringify({ ...config, plugins }));
  list([]);
  const gw = await startLua({ configFile: join(folder, 'config.yaml') });
  expect((await withPlugins(gw, { p: {} })).json.error_msg).toContain('add it to `plugins` in config.yaml');
  list(['p']);
  await gw.admin.put('/plugins/reload');
  await withPlugins(gw, { p: {} });
  expect((await gw.request('/')).text).toBe('p');
  list([]);
  await gw.admin.put('/plugins/reload');
  expect((await gw.request('/')).status).toBe(503);
});

test('code from the Admin API can use an installed module, and gets no `io` through it', async () => {
  const { config, write } = install({});
  write('helper.lua', 'return { has_io = io ~= nil }');
  const gw = await startLua({ config });
  await gw.route('/', lua('ngx.print(require("helper").has_io, " ", io, " ", _G.io, " ", package)'));
  expect((await gw.request('/')).text).toBe('true nil nil nil');
});

test.each([
  ['local x = \n\n=', 'p.lua:3: unexpected symbol'],
  ['local a = 1', 'must end by returning its table'],
  ['return {}', 'needs a `priority`'],
  ['\nlocal tcp = ngx.socket.tcp', 'p.lua:2: ngx.socket is not available in gw'],
  ['return { priority = 1, schema = { type = "thing" } }', 'its schema is invalid'],
])('the gateway does not start with the plugin %j', async (text, cause) => {
  await expect(startGateway({ config: install({ p: text }).config })).rejects.toThrow(cause);
});

test('a reload is refused while a listed plugin has lost its file', async () => {
  const { folder, config } = install({ guard: answering('"here"') });
  const gw = await startLua({ config });
  await withPlugins(gw, { guard: {} });
  rmSync(join(folder, 'apisix/plugins/guard.lua'));
  expect((await gw.admin.tryPut('/plugins/reload')).json.error_msg).toContain('guard: its file is no longer');
  expect((await gw.request('/')).text).toBe('here');
});
