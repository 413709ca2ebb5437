// The serverless functions, `script` and `_meta.pre_function`.

import { common, differs, queryAsSent, REPLACES } from './differences.js';
import { casesOf, lua } from './inputs.js';

const CORE = 'local core = require("apisix.core")';
const say = (expression) => `${CORE} return 200, core.json.encode({ ${expression} })`;
const BEFORE_UPSTREAM = [
  'return 403',
  'return 403, "no"',
  'return 200, { a = { 1, 2 }, b = {} }',
  'ngx.exit(401)',
  'error("oops")',
  'ngx.status = 201 ngx.header["X-A"] = { "1", "2" } ngx.say("a", 1, nil, true) ngx.print({ "b", { "c" } }) ngx.exit(ngx.HTTP_OK)',
  'ngx.say("no exit")',
  'return ngx.redirect("/new", 301)',
  `${CORE} core.response.set_header("X-A", 1) core.response.exit(418, { a = 1 })`,
  'ngx.header["X-A"] = "early" ngx.header["Set-Cookie"] = "early=1"',
  'ngx.req.set_header("X-A", { "3", "4" }) ngx.req.clear_header("Cookie") ngx.req.set_header("X-Empty", "")',
  'ngx.req.set_uri("/new path")',
  'ngx.req.set_uri_args({ z = "a b&c" })',
  'ngx.req.set_uri_args("z=1")',
  'ngx.req.set_method(ngx.HTTP_PUT)',
  'ngx.req.read_body() ngx.req.set_body_data((ngx.req.get_body_data() or "none") .. "!")',
  'ctx.var.upstream_uri = "/new?z=1"',
  'ctx.var.upstream_host = "new.test"',
  say(
    'ctx.var.uri, ctx.var.request_uri, ngx.var.request_uri, ctx.var.arg_q, ngx.var.arg_q, ctx.var.host, ctx.var.cookie_c, ctx.var.http_x_a',
  ),
  say(
    'args = ngx.req.get_uri_args(), a = ngx.req.get_headers().x_a, first = core.request.header(ctx, "X-A"), body = core.request.get_body()',
  ),
  `ngx.req.read_body() ${say('form = ngx.req.get_post_args(), f = ctx.var.post_arg_f')}`,
  say(
    'ngx.escape_uri("a b/é+~*"), ngx.unescape_uri("a+b%2F%zz"), ngx.encode_base64("é"), ngx.md5("a"), ngx.crc32_short("a"), ngx.http_time(0), ngx.cookie_time(0), ngx.encode_args({ a = { 1, "b c" } })',
  ),
  say(
    'm = ngx.re.match("a=12", [[(?<k>\\w++)=\\K(\\d)]], "jo")[0], s = (ngx.re.gsub("abab", "(a)b", "[$1]")), f = { ngx.re.find("xab", "ab") }, p = require("ngx.re").split("a,,b,", ",")',
  ),
  say(
    'tostring(10 / 2), 7 % 3, tostring(2 ^ 10), 1e15, math.floor(2.5), ("%d"):format(4 / 2), 1 / 3, #("é"), (3 / 1) .. ""',
  ),
];
const ON_RESPONSE = [
  [
    'header_filter',
    'ngx.status = 202 ngx.header["X-A"] = ngx.header["Content-Type"] ngx.header["X-B"] = nil ngx.header.x_c = ngx.var.upstream_status',
  ],
  ['body_filter', 'ngx.arg[1] = ngx.arg[1]:upper()'],
  [
    'body_filter',
    `${CORE} local body = core.response.hold_body_chunk(ctx) if body then ngx.arg[1] = body:reverse() end`,
  ],
];
const script = (members) => `local _M = {} ${members} return _M`;
const note = (phase) =>
  `function _M.${phase}(ctx) ctx.trail = (ctx.trail or "") .. " ${phase}" ngx.header["X-Trail"] = ctx.trail return 403 end`;

export const known = [
  ...common,
  queryAsSent,
  differs(REPLACES, 'headers.x-a', ['early', 'upstream'], 'early'),
  differs("Lua's JSON has every digit", 'body.6', 0.33333333333333, 1 / 3),
  differs('A `_meta.pre_function` that changes `conf`', 'upstream.0.url', /^\/changed/, /^\/5\//),
];

export default ({ id, upstream }) => {
  const headers = { 'x-a': ['1', '2'], cookie: 'c=1' };
  const requests = [
    { path: '/%61%20b?q=x%20y&q=z&e', headers },
    {
      method: 'POST',
      path: '/p?q=1',
      headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded' },
      body: 'f=a+b&g',
    },
  ];
  const respond = {
    headers: { 'Content-Type': 'text/plain; charset=utf-8', 'X-A': 'upstream', 'X-B': '1', 'Set-Cookie': 'a=1' },
  };
  const before = (code, conf) => ({ ...conf, _meta: { pre_function: lua(code) } });
  return [
    ...[...BEFORE_UPSTREAM.map((code) => ['access', code]), ...ON_RESPONSE].map(([phase, code]) => ({
      name: code,
      plugins: { 'serverless-pre-function': { phase, functions: [lua(code)] } },
    })),
    ...casesOf('serverless-post-function', [
      {
        phase: 'rewrite',
        functions: [lua('ngx.req.set_header("X-One", 1)'), lua('return 200, ngx.var.http_x_one'), lua('return 500')],
      },
    ]),
    ...[
      ['rewrite', 'access', 'before_proxy', 'header_filter'].map(note).join(' '),
      'function _M.access() ngx.exit(401) end',
      'function _M.body_filter() ngx.arg[1] = ngx.arg[1]:upper() end',
      'function _M.access() error("oops") end',
    ].map((members) => ({ name: `script ${members}`, route: { script: script(members) } })),
    {
      name: "a script, and the service's plugins",
      objects: { [`services/${id('s')}`]: { upstream, plugins: { 'key-auth': {} } } },
      route: { service_id: id('s'), script: script(note('access')) },
    },
    {
      name: "a service's script",
      objects: { [`services/${id('s')}`]: { upstream, script: script(note('access')) } },
      route: { service_id: id('s') },
    },
    ...casesOf(
      'proxy-rewrite',
      [
        'ctx.var.picked = conf.uri:upper()',
        `${CORE} core.ctx.register_var("picked", function(c) return c.var.arg_q end)`,
        'error("oops")',
        'return 403',
        'ngx.exit(418)',
        'conf.uri = "/changed"',
      ].map((code, index) => before(code, { uri: `/${index}/$picked` })),
    ),
    ...casesOf('response-rewrite', [
      before('if not ngx.headers_sent then ngx.header["X-Seen"] = ngx.get_phase() end', { status_code: 201 }),
    ]),
  ].map((one) => ({ requests, respond, masks: [['headers.set-cookie', (lines) => [lines].flat().sort()]], ...one }));
};
