import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { lua } from '../../support/lua.ts';

/** What a chunk returns, joined by spaces, for a fixed request. */
async function evaluate(code) {
  await using gw = await startGateway();
  const chunk = /\breturn\b/.test(code) ? code : `return ${code}`;
  const body = `local all = table.pack((function() ${chunk} end)())
    for i = 1, all.n do all[i] = tostring(all[i]) end ngx.print(table.concat(all, " "))`;
  const plugins = { 'serverless-pre-function': { ...lua(body), greeting: 'hé' } };
  await gw.admin.put('/routes/1', { uri: '/api/*', name: 'api', labels: { zone: 'eu' }, plugins });
  const headers = {
    'X-Two': ['a', 'b'],
    'X-One': 'a, b',
    cookie: 'id=7',
    'content-type': 'application/x-www-form-urlencoded',
  };
  const { status, text } = await gw.request('/api/x?q=a%20b&n=1&n=2&flag', { method: 'POST', headers, body: 'f=1+2' });
  return status === 200 ? text : gw.log().trim().split('\n').at(-1);
}

test.each([
  ['10 / 2, "n=" .. 2 ^ 10, 7 / 2, 1e15', '5 n=1024 3.5 1e+15'],
  ['("%d %5.1f %s %%"):format(3.7, 2.25, 4 / 2), ("abcd"):sub(1, 5 / 2), ("x"):rep(5 / 2)', '3   2.2 2 % ab xx'],
  ['return table.getn({1, 2}), math.pow(2, 3), loadstring("return 1")(), unpack({4, 5})', '2 8 1 4 5'],
  ['local n = 0 for i = 1, 4 do if i == 2 then goto continue end n = n + i ::continue:: end return n', '8'],
  [
    'bit.band(0xff, 15), bit.bnot(0), bit.lshift(1, 31), bit.rshift(-1, 28), bit.arshift(-16, 2)',
    '15 -1 -2147483648 15 -4',
  ],
  ['bit.tohex(255, -4), bit.rol(0x80000001, 1), bit.bswap(1), bit.tobit(2 ^ 32 + 1)', '00FF 3 16777216 1'],
  [
    'os.date("!%F %T %a %b %j %V %%", 1e9 + 0.5), os.time(os.date("*t", 86400))',
    '2001-09-09 01:46:40 Sun Sep 252 36 % 86400',
  ],
  ['ngx.http_time(0), ngx.parse_http_time("Thu, 01 Jan 1970 00:01:00 GMT")', 'Thu, 01 Jan 1970 00:00:00 GMT 60'],
  ['math.abs(ngx.now() - ngx.req.start_time()) < 5, ngx.time() == math.floor(ngx.time())', 'true true'],

  ['conf.greeting, #conf.greeting, ngx.get_phase()', 'hé 3 access'],
  ['ctx.var.uri, ctx.var.arg_q, ngx.var.arg_q, ngx.var.cookie_id, ctx.var.nothing', '/api/x a b a%20b 7 nil'],
  ['ctx.var.post_arg_f, ngx.var.request_body', '1 2 f=1+2'],
  ['ctx.route_id, ctx.route_name, ctx.matched_route.value.labels.zone, ctx.curr_req_matched._path', '1 api eu /api/*'],
  ['ctx.var.mine = { 1 } ngx.ctx.n = 2 return ctx.var.mine[1], ngx.ctx.n, ngx.ctx.api_ctx == ctx', '1 2 true'],
  ['local h = ngx.req.get_headers() return h["X-Two"][2], h.x_one, h.absent', 'b a, b nil'],
  ['core.request.header(ctx, "x-two"), core.request.header(ctx, "X-One"), core.request.get_method()', 'a a, b POST'],
  ['core.json.encode(core.request.get_uri_args(ctx))', '{"flag":true,"n":["1","2"],"q":"a b"}'],
  ['core.request.get_post_args(ctx).f, core.request.get_body(), (core.request.get_body(2))', '1 2 f=1+2 nil'],
  ['ngx.header.x_a = { "1", 2 } return ngx.header["X-A"][2], ngx.resp.get_headers()["x-a"][1]', '2 1'],
  ['core.utils.resolve_var("$uri ${ nope ?? none } \\\\$uri", ctx.var)', '/api/x none \\$uri nil 2'],

  [
    'ngx.encode_base64("é"), ngx.decode_base64("w6k="), ngx.decode_base64("*"), ngx.encode_base64("a", true)',
    'w6k= é nil YQ',
  ],
  [
    'ngx.escape_uri("a é&"), ngx.unescape_uri("a+%C3%A9"), ngx.encode_args({ b = { 1, 2 }, a = true })',
    'a%20%C3%A9%26 a é a&b=1&b=2',
  ],
  ['ngx.md5("a"), ngx.crc32_short("a")', '0cc175b9c0f1b6a831c399e269772661 3904355907'],
  [
    'ngx.encode_base64(ngx.hmac_sha1("key", "The quick brown fox jumps over the lazy dog"))',
    '3nybhbi3iqa8ino29wqQcBydtNk=',
  ],
  [
    'local s = require("resty.sha256"):new() s:update("a") return require("resty.string").to_hex(s:final()):sub(1, 8)',
    'ca978112',
  ],
  [
    '#require("resty.jit-uuid")(), #require("resty.random").bytes(5), require("ngx.base64").encode_base64url("\\255")',
    '36 5 _w',
  ],

  [
    'core.json.encode(core.json.decode([[{"a":[],"b":{},"c":null,"d":"\\u00e9\\\\u00e9","e":1.5}]]))',
    '{"a":[],"b":{},"c":null,"d":"é\\\\u00e9","e":1.5}',
  ],
  [
    'local c = require("cjson") return c.decode("null") == ngx.null, c.encode({ c.empty_array, 2 ^ 53, [4] = 1 })',
    'true [[],9007199254740992,null,1]',
  ],
  [
    '(pcall(require("cjson").decode, "{")), (require("cjson.safe").decode("{")), core.json.decode("false")',
    'false nil false',
  ],
  [
    'local t = { f = print } t.t = t return core.json.encode(t, true), core.json.encode(t)',
    '{"f":"a function","t":"a table that contains itself"} nil Cannot serialise a function',
  ],

  [
    'local m = ngx.re.match("ab 12", [[(?<word>[A-Z]+) (x)?(\\d+)]], "ijo") return m[0], m.word, m[2], m[3]',
    'ab 12 ab false 12',
  ],
  [
    'local at = { pos = 3 } return ngx.re.match("1 2 3", [[\\d]], "", at)[0], at.pos, ngx.re.find("abc", "b(c)", "", nil, 1)',
    '2 4 3 3',
  ],
  [
    'return ngx.re.sub("aa", "a", "[$0]"), ngx.re.gsub("a1b2", [[\\d]], function(m) return m[0] * 2 end)',
    '[a]a a2b4 2',
  ],
  [
    'local s = "" for m in ngx.re.gmatch("a1b2", "[a-z]") do s = s .. m[0] end return s, ngx.re.match("a", "b")',
    'ab nil',
  ],
  [
    'table.concat(require("ngx.re").split("a, b,,c,", [[,\\s*]]), "|"), #require("ngx.re").split("a:b:c", ":", nil, nil, 2)',
    'a|b||c 2',
  ],

  [
    'local d = ngx.shared.a d:set("k", 1, 0, 3) return d:incr("k", 2), d:incr("x", 1), d:add("k", 0), d:get("k")',
    '3 nil false 3 3',
  ],
  [
    'local d = ngx.shared.b d:set("k", "v", 0.02) local v = d:get("k") ngx.sleep(0.04) return v, d:get("k"), #d:get_keys()',
    'v nil 0',
  ],
  [
    'local d, v = ngx.shared.c, ("x"):rep(4e3):rep(1e3) d:set(1, v) d:set(2, v) return (d:safe_set(3, v)), select(3, d:set(3, v)), d:get(1)',
    'false true nil',
  ],
  [
    'local c, n = core.lrucache.new({ count = 1 }), 0 local function f() n = n + 1 return n end return c(1, 1, f), c(1, 1, f), c(1, 2, f), c(2, 1, f), (c(1, 2, f))',
    '1 1 2 3 4',
  ],
  [
    'local v = {} return core.schema.check({ properties = { n = { type = "integer", default = 4 } } }, v), v.n',
    'true 4',
  ],
  ['core.schema.check({ type = "object", required = { "id" } }, {})', 'false `id` is required'],
  [
    'core.table.nkeys({ a = 1 }), core.table.try_read_attr({ a = { b = 2 } }, "a", "b"), core.table.merge({ a = 1 }, { a = ngx.null }).a',
    '1 2 nil',
  ],
  [
    'core.string.has_prefix("abc", "ab"), core.string.has_suffix("abc", "b"), core.string.find("a.c", ".")',
    'true false 2 2',
  ],
  [
    'local next = coroutine.wrap(function() ngx.sleep(0.001) coroutine.yield(1) ngx.sleep(0) return 2 end) return next(), next()',
    '1 2',
  ],
])('%s', async (code, expected) => {
  expect(await evaluate(code)).toBe(expected);
});

test.each([
  ['ngx.socket.tcp()', 'ngx.socket is not available in gw'],
  ['ngx.req.socket()', 'ngx.req.socket is not available in gw'],
  ['core.etcd.get("a")', 'core.etcd is not available in gw'],
  ['ngx.shared.a:lpush("k", 1)', 'ngx.shared.DICT.lpush is not available in gw'],
  ['require("resty.redis")', "module 'resty.redis' is not available in gw"],
  ['ngx.re.match("a", "(a)(?1)")', 'gw does not support recursion'],
  ['ctx.var.remote_addr = "1.2.3.4" return 1', 'setting the variable remote_addr is not available in gw'],
  ['ngx.req.set_header("a b", 1)', 'is not a valid header name'],
  ['io.open("/dev/null")', "global 'io'"],
  ['os.execute("true")', "field 'execute'"],
  ['require("io")', "module 'io' is not available"],
  ['return load("return io")().open()', 'attempt to index a nil value'],
  ['require("os").remove("x")', "field 'remove'"],
  ['require("gw.boot")', "is gw's own"],
  ['debug.getupvalue(require, 1)', 'debug.getupvalue is not available in gw'],
])("%s is an error on the user's line", async (code, cause) => {
  const line = await evaluate(code);
  expect(line).toContain('cause="functions[0]:1: ');
  expect(line).toContain(cause);
});
