import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { dial } from '../../support/http.ts';
import { lua, startLua } from '../../support/lua.ts';
import { closedAddress, startHttp } from '../../support/upstreams.ts';

test('functions run in every phase, pre before post, and share one ctx', async () => {
  const gw = await startLua();
  const note = (text) => `ctx.seen = (ctx.seen or "") .. "${text} "`;
  await gw.admin.put('/global_rules/1', {
    plugins: { 'serverless-pre-function': lua('core.log.warn(ctx.seen, ngx.status)', 'log') },
  });
  for (const phase of ['rewrite', 'access', 'before_proxy', 'header_filter']) {
    await gw.route(`/${phase}`, lua(note(`pre ${phase}`), phase), lua(note('post'), phase));
    await gw.request(`/${phase}`);
    expect(gw.log()).toContain(`warn pre ${phase} post 200 route=r${phase} lua=functions[0]:1`);
  }
});

test.each([
  ['return 403', 403, '{"error_msg":"403 Forbidden"}\n'],
  ['return 401, { message = "né" }', 401, '{"message":"né"}\n'],
  ['ngx.say("a", 1, { "b", nil }) ngx.print(true)', 200, 'a1b\ntrue'],
  ['ngx.status = 418 ngx.say("tea") ngx.exit(ngx.HTTP_OK) ngx.say("never")', 418, 'tea\n'],
  ['pcall(core.response.exit, 429, "slow") ngx.say("never")', 429, 'slow'],
  ['coroutine.wrap(function() ngx.exit(204) end)() ngx.say("never")', 204, ''],
  ['ngx.sleep(0.001) ngx.redirect("/new", 301)', 301, ''],
])('`%s` answers %i, and nothing goes upstream', async (body, status, text) => {
  const gw = await startLua();
  await gw.route('/', lua(body));
  expect(await gw.request('/')).toMatchObject({ status, text });
  expect(gw.upstream.requests).toEqual([]);
});

test('a closure keeps its state, and globals stay with their function', async () => {
  const gw = await startLua();
  await gw.route('/count', {
    functions: ['local n = 0 return function() n = n + 1 type = nil mine = 1 ngx.print(n) end'],
  });
  await gw.route('/other', lua('ngx.print(type(mine))'));
  await gw.request('/count');
  expect([(await gw.request('/count')).text, (await gw.request('/other')).text]).toEqual(['2', 'nil']);
});

test("changes to the request reach the upstream, and a client's text stays text", async () => {
  const gw = await startLua();
  const body = `local name = ctx.var.arg_name ngx.req.set_uri("/new é?") ngx.req.set_uri_args({ a = "1&b" }) ngx.req.set_method(ngx.HTTP_PUT)
    ngx.req.set_header("X-Name", name) ngx.req.clear_header("X-Gone") core.request.set_header(ctx, "Host", "inner")
    ngx.req.set_body_data(core.request.get_body():upper() .. "!")
    ngx.header["Set-Cookie"] = { "a=1", "b=2" }`;
  await gw.route('/', lua(body, 'rewrite'));
  const { json, headers } = await gw.request('/?name=a%0d%0aX-Evil:1', {
    method: 'POST',
    body: 'hi',
    headers: { 'x-gone': 1 },
  });
  expect(json).toMatchObject({ method: 'PUT', url: '/new%20%C3%A9%3F?a=1%26b', body: 'HI!' });
  expect(json.headers).toMatchObject({ 'x-name': 'a%0D%0AX-Evil:1', host: 'inner', 'content-length': '3' });
  expect([json.headers['x-gone'], headers['set-cookie']]).toEqual([undefined, ['a=1', 'b=2']]);
});

test('a body that Lua replaced unread is not taken for the next request', async () => {
  const gw = await startLua();
  await gw.route('/', lua('ngx.req.set_body_data("new")'));
  const client = await dial(gw.url);
  const smuggled = 'GET /evil HTTP/1.1\r\nHost: a\r\n\r\n';
  client.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${smuggled.length}\r\n\r\n${smuggled}`);
  client.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  expect((await client.untilClosed()).match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 200', 'HTTP/1.1 200']);
  expect(gw.upstream.requests.map(({ body }) => body)).toEqual(['new', 'new']);
});

test('filters change the status, the headers and the body', async () => {
  const gw = await startLua();
  const header = lua('ngx.status = 202 ngx.header["X-Was"] = ngx.var.upstream_status', 'header_filter');
  const body = `local whole = core.response.hold_body_chunk(ctx)
    if whole then ngx.arg[1] = #core.json.decode(whole).body end`;
  await gw.route('/', header, lua(body, 'body_filter'));
  const { status, text, headers } = await gw.request('/', { method: 'POST', body: 'x'.repeat(500_000) });
  expect([status, headers['x-was'], text]).toEqual([202, '200', '500000']);
});

test('an exit in header_filter keeps the body from the client', async () => {
  const gw = await startLua();
  await gw.route('/', lua('core.response.exit(403, "no")', 'header_filter'));
  expect(await gw.request('/')).toMatchObject({ status: 403, text: 'no' });
});

test('a body filter streams', async () => {
  const gw = await startLua();
  await using stream = await startHttp((_, response) => response.write('first'));
  await gw.route('/', lua('ngx.arg[1] = ngx.arg[1]:upper()', 'body_filter'), undefined, { upstream: stream.config });
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(await client.until('FIRST')).toContain('Transfer-Encoding: chunked');
});

test('variables that Lua sets or registers serve other plugins, and ctx.upstream_id picks the upstream', async () => {
  const gw = await startLua();
  await gw.admin.put('/upstreams/echo', gw.upstream.config);
  const code = `core.ctx.register_var("late", function(c) return c.route_id end) ctx.var.early = 7 ctx.upstream_id = "echo"`;
  await gw.route('/', lua(code, 'rewrite'), undefined, {
    upstream: { nodes: { [await closedAddress()]: 1 } },
    plugins: { 'proxy-rewrite': { headers: { 'X-Both': '$early $late' } } },
  });
  expect((await gw.request('/')).json.headers['x-both']).toBe('7 r');
});

test('resty.http waits without holding up other requests, and each resumes as itself', async () => {
  const gw = await startLua();
  const held = [];
  await using service = await startHttp((request, response) => held.push(() => response.end(request.url)));
  const call = `local res = require("resty.http").new():request_uri("http://${service.address}/s", { query = { n = ctx.var.arg_n } })
    return res.status, res.body .. " " .. ctx.var.arg_n .. " " .. res.headers["Content-Length"]`;
  await gw.route('/', lua(call));
  const answers = [1, 2, 3].map((n) => gw.request(`/?n=${n}`));
  await expect.poll(() => held.length).toBe(3);
  for (const release of held.reverse()) release();
  expect((await Promise.all(answers)).map(({ text }) => text)).toEqual(['/s?n=1 1 6', '/s?n=2 2 6', '/s?n=3 3 6']);
});

test('resty.http reports failures as values, and a call that leads back to itself ends', async () => {
  const gw = await startLua();
  await using silent = await startHttp(() => {});
  const call = `local client = require("resty.http").new() client:set_timeout(tonumber(ctx.var.arg_ms))
    local res, err = client:request_uri(ctx.var.arg_to or "${gw.url}/?ms=5000") return 200, res and res.body or err`;
  await gw.route('/', lua(call));
  const text = async (query) => (await gw.request(`/?${query}`)).text;
  expect(await text(`ms=5000&to=http://${await closedAddress()}`)).toBe('connection refused');
  expect(await text(`ms=30&to=http://${silent.address}`)).toBe('timeout');
  expect(await text('ms=5000&to=nowhere')).toBe('bad uri: nowhere');
  expect(await text('ms=5000')).toBe('calls are nested too deeply');
});

test('the log phase cannot wait, but a timer that it starts can', async () => {
  const gw = await startLua();
  const send = `ngx.timer.at(0, function(_, uri)
    require("resty.http").new():request_uri("http://${gw.upstream.address}/log", { method = "POST", body = uri }) end, ctx.var.uri)`;
  await gw.route('/a', lua(send, 'log'), lua('ngx.sleep(1)', 'log'));
  expect((await gw.request('/a')).status).toBe(200);
  await expect.poll(() => gw.upstream.requests.at(-1)).toMatchObject({ url: '/log', body: '/a' });
  expect(gw.log()).toContain('ngx.sleep cannot wait in the log phase');
});

test('filter_func chooses the route, from the body too, and fails closed', async () => {
  const gw = await startLua();
  const filter_func = 'function(vars) return tonumber(vars.arg_id) % 2 == 0 or vars.post_arg_vip == "1" end';
  await gw.route('/*', lua('return 201'), undefined, { filter_func });
  await gw.admin.put('/routes/rest', { uri: '/*', priority: -1, upstream: gw.upstream.config });
  const form = { method: 'POST', body: 'vip=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } };
  const answers = await Promise.all([
    gw.request('/?id=2'),
    gw.request('/?id=1'),
    gw.request('/?id=1', form),
    gw.request('/'),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([201, 200, 201, 500]);
  expect(gw.log()).toContain('routes/r: filter_func:1: attempt to perform arithmetic on a nil value');
});

test.each([
  [
    { plugins: { 'serverless-pre-function': { functions: ['return print', 'return function()\n\nx = = 1 end'] } } },
    'functions[1]` has a Lua error on line 3',
  ],
  [
    { plugins: { 'serverless-pre-function': { functions: ['local a = 1'] } } },
    'must be like `return function(conf, ctx)',
  ],
  [{ plugins: { 'serverless-pre-function': { functions: ['ngx.say(1)'] } } }, 'cannot answer in the init phase'],
  [{ plugins: { 'serverless-pre-function': { functions: ['while true do end'] } } }, 'ran for more than'],
  [{ plugins: { 'serverless-pre-function': { functions: ['\x1bLua'] } } }, 'is not Lua source'],
  [{ plugins: {}, filter_func: 'function(vars)\nreturn 1 +' }, '`filter_func` has a Lua error on line 2'],
])('the Admin API refuses %j', async (route, cause) => {
  const gw = await startLua();
  const { status, json } = await gw.admin.tryPut('/routes/1', { uri: '/', ...route });
  expect([status, json.error_msg]).toEqual([400, expect.stringContaining(cause)]);
});

test.each(['access', 'header_filter', 'body_filter'])(
  'an error in %s gives 500, and the log has its line',
  async (phase) => {
    const gw = await startLua();
    await gw.route('/', lua('local t\n\nreturn t.field', phase));
    expect(await gw.request('/')).toMatchObject({ status: 500, text: '{"error_msg":"500 Internal Server Error"}\n' });
    expect(gw.log()).toContain(
      `plugin=serverless-pre-function cause="functions[0]:3: attempt to index a nil value (local 't')"`,
    );
  },
);

test("Lua sees jwt-auth's payload, and later plugins see a header variable that it sets", async () => {
  const gw = await startLua();
  const secret = 'a secret of thirty-two bytes or more';
  await gw.admin.put('/consumers/ada', { plugins: { 'jwt-auth': { key: 'k', secret } } });
  const token = await new SignJWT({ key: 'k', role: 'a b' })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(Buffer.from(secret));
  await gw.route(
    '/',
    lua('ctx.var.http_x_role = ctx.jwt_auth_payload.role:gsub("%s", "%-%%")'),
    lua('core.log.warn("body: ", ngx.var.request_body)', 'log'),
    { plugins: { 'jwt-auth': { store_in_ctx: true }, 'response-rewrite': { headers: { role: '$http_x_role' } } } },
  );
  const { headers } = await gw.request('/', {
    method: 'POST',
    body: 'abc',
    headers: { authorization: token, 'x-role': 'admin' },
  });
  expect([headers.role, gw.log()]).toEqual(['a-%b', expect.stringContaining('body: abc')]);
});
