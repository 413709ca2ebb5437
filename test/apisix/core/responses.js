// What the client gets of the upstream's response.
import { ABSENT } from '../harness/verdicts.js';

const TYPES = [
  'text/html',
  'text/plain',
  'text/xml',
  'text/css',
  'text/vnd.wap.wml',
  'application/javascript',
  'application/rss+xml',
  'application/json',
  'text/event-stream',
  'text/html; charset=iso-8859-1',
  'text/html;charset="utf-8"',
  'text/plain; version=1',
  [],
];
const STATUSES = [200, 201, 204, 206, 301, 302, 304, 400, 401, 404, 418, 429, 499, 500, 502, 503, 504, 599];
const HEADERS = [
  { Server: 'inner/1' },
  { 'Set-Cookie': ['a=1', 'b=2; Domain=gwcmp.test'] },
  { 'X-Twice': ['1', '2'], Vary: ['A', 'B'] },
  { 'X-Empty': '', X_Under: '1', 'X.Dot': '1' },
  { 'X-Powered-By': 'inner', Via: '1.1 inner', 'Alt-Svc': 'clear' },
  { 'X-Accel-Buffering': 'no' },
  { 'X-Accel-Expires': '1', 'X-Accel-Charset': 'utf-8', 'X-Accel-Limit-Rate': '1000000', 'X-Pad': 'x' },
  { 'X-Accel-Redirect': '/inner' },
  { Upgrade: 'h2', Connection: 'Upgrade' },
  { Connection: 'X-Named', 'X-Named': '1' },
  { 'Proxy-Authenticate': 'Basic', 'WWW-Authenticate': ['Basic', 'Bearer'] },
  { ETag: '"a"', 'Last-Modified': 'Sat, 01 Jan 2022 00:00:00 GMT', 'Accept-Ranges': 'bytes' },
  { 'Content-Type': ['a/b', 'c/d'], ETag: ['"a"', '"b"'] },
  { 'X-APISIX-Upstream-Status': '200' },
  { 'X-Long': 'a'.repeat(3000) },
  { 'X-Long': 'a'.repeat(9000) },
];
const RAW = [
  'HTTP/1.0 200 OK\r\n\r\nuntil the end',
  'HTTP/1.1 200\r\nContent-Length: 2\r\n\r\nab',
  'HTTP/1.1 200 OK\nContent-Length: 2\n\nab',
  'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nabcd',
  'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 2\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nX-Space : 1\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 200 OK\r\nX-Folded: 1\r\n 2\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 200 OK\r\nX-Control: a\x01b\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 200 OK\r\nX(Odd): 1\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 600 Odd\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nContent-Le',
];

const NO_ACCEL = 'They have no effect, and reach the client';
const sentRaw =
  (pattern) =>
  ({ request }) =>
    pattern.test(request.respond?.raw ?? '');

export const known = [
  { phrase: NO_ACCEL, field: /^headers\.x-(accel-.*|pad)$/, apisix: ABSENT, gw: /./ },
  { phrase: NO_ACCEL, field: 'upstream', apisix: 2, gw: 1, when: ({ gw }) => gw.headers['x-accel-redirect'] },
  {
    phrase: 'the headers that `Connection` names stay behind',
    field: /^headers\.(upgrade|x-named)$/,
    apisix: /./,
    gw: ABSENT,
  },
  {
    phrase: 'A repeated `Authorization`, `Content-Type` or `ETag` is passed on',
    field: /^headers\.(content-type|etag)$/,
    apisix: /./,
    gw: (values, first) => values[0] === first,
  },
  { phrase: "so are a response's trailers", field: 'trailers.x-sum', apisix: ABSENT, gw: '1' },
  {
    phrase: "a response's head to 4 KiB",
    field: 'status',
    apisix: 502,
    gw: 200,
    when: ({ gw }) => gw.headers['x-long']?.length > 4096,
  },
  {
    phrase: 'A response with bare line feeds',
    field: 'status',
    apisix: 200,
    gw: 502,
    when: sentRaw(/[^\r]\n|\x01|\(Odd\)/),
  },
];

export default ({ random, servers }) => [
  {
    name: 'types',
    route: {},
    requests: TYPES.flatMap((type) => [
      { respond: { headers: { 'Content-Type': type } } },
      { respond: { status: random.pick(STATUSES), headers: { 'Content-Type': type } } },
    ]).concat({ respond: { headers: { 'Content-Type': 'text/html', 'Content-Encoding': 'gzip' } } }),
  },
  {
    name: 'statuses',
    route: {},
    requests: STATUSES.flatMap((status) => [
      { respond: { status, chunked: random.chance(0.5) } },
      { method: 'HEAD', respond: { status } },
      { version: '1.0', respond: { status, body: '', chunked: true } },
    ]),
  },
  {
    name: 'headers',
    route: {},
    requests: HEADERS.map((headers) => ({ respond: (call) => ({ headers: call.url === '/' ? headers : {} }) })),
  },
  {
    name: 'redirects',
    route: {},
    requests: ['/b', 'b', `${servers.a.url}/b`, 'http://gwcmp.test/b', '//gwcmp.test/b'].map((Location) => ({
      respond: { status: 302, headers: { Location, Refresh: `1; url=${Location}` } },
    })),
  },
  {
    name: 'conditions',
    route: {},
    respond: { headers: { ETag: '"a"', 'Last-Modified': 'Sat, 01 Jan 2022 00:00:00 GMT' } },
    requests: [
      { 'If-None-Match': '"a"' },
      { 'If-Match': '"b"' },
      { 'If-Modified-Since': 'Sat, 01 Jan 2022 00:00:00 GMT' },
    ].map((headers) => ({ headers })),
  },
  {
    name: 'framing',
    route: { upstream: { nodes: { [servers.a.address]: 1 }, keepalive_pool: { requests: 1 } } },
    requests: [
      ...RAW.map((raw) => ({ respond: { raw } })),
      { respond: { body: 'x'.repeat(1_000_000), chunked: true } },
      { headers: { TE: 'trailers' }, respond: { headers: { Trailer: 'X-Sum' }, trailers: { 'X-Sum': '1' } } },
    ],
  },
];
