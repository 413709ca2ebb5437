import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { ABSENT, ANY, CHARSET, common, differs, inRules } from './differences.js';
import { casesOf } from './inputs.js';

const TEXT = 'Café one, café two\nthree\n';
const TYPE = { 'Content-Type': 'text/plain; charset=utf-8' };
const usual = {
  headers: {
    ...TYPE,
    'X-A': ['a1', 'a2'],
    'X-B': 'b',
    'Set-Cookie': 'a=1',
    ETag: '"1"',
    'Last-Modified': 'Mon, 01 Jan 2024 00:00:00 GMT',
    'Accept-Ranges': 'bytes',
  },
  body: TEXT,
};
const packed = (encoding, body) => ({ respond: { headers: { ...TYPE, 'Content-Encoding': encoding }, body } });
const requests = [
  { path: '/p?q=a%20b' },
  { method: 'HEAD' },
  { respond: { ...usual, status: 404, chunked: true } },
  { respond: { status: 204, body: '' } },
  { respond: { status: 304, body: '' } },
  { respond: { ...usual, body: '' } },
];
/** One zstd frame, with the letter e four times. */
const ZSTD = Buffer.from('28b52ffd005823000065', 'hex');
const encodings = [
  packed('gzip', gzipSync(TEXT)),
  packed('deflate', deflateSync(TEXT)),
  packed('br', brotliCompressSync(TEXT)),
  packed('zstd', ZSTD),
  packed('compress', 'packed'),
  packed('identity', TEXT),
];

const HEADERS = [
  { 'X-A': 'one', 'X-Number': 3, 'X-B': '' },
  {
    set: {
      'X-From': '$remote_addr ${arg_q} $status $upstream_status $upstream_http_x_b $sent_http_x_b $balancer_ip',
      'X-None': '$http_x_none',
      'X-Text': 'é',
    },
  },
  { add: ['X-A: one', 'X-New:1', 'X-New:  2', 'Set-Cookie: b=2', 'X-Uri: $uri'] },
  { add: ['X-None: $http_x_none', 'Content-Type: text/html'] },
  { remove: ['x-a', 'Set-Cookie', 'X-None', 'Content-Type'] },
  { add: ['X-A: added'], set: { 'X-A': 'set' } },
  { set: { 'X-A': 'set' }, remove: ['X-A'] },
  { set: { Server: 'mine', 'Content-Type': 'application/json', Location: '/there', 'Cache-Control': 'no-store' } },
  { remove: ['Server'] },
];
const FILTERS = [
  [{ regex: 'e', replace: 'E' }],
  [{ regex: 'caf(é)', replace: '[$1|$0|${1}|$2|$$]', scope: 'global', options: 'ijo' }],
  [{ regex: '^', replace: '>', scope: 'global', options: 'm' }],
  [
    { regex: 'one.*', replace: '', options: 's' },
    { regex: '\\s*', replace: '_', scope: 'global' },
  ],
  [{ regex: '\\w++ \\K(?>t|tw)\\w+', replace: '2' }],
];

const FILTERS_MORE = 'also filters a body in deflate, brotli or zstd';
const ECHO = '`echo` unpacks a compressed body, and asks the upstream for no ranges';
const isEcho = inRules(/"echo"/);

export const known = [
  ...common,
  differs(CHARSET, 'headers.content-type', 'application/json; charset=utf-8', 'application/json'),
  differs(FILTERS_MORE, 'body', '', (body) => ['Café onE, café two\nthree\n', 'Eeee', 'packed'].includes(body)),
  differs(FILTERS_MORE, 'headers.content-encoding', ABSENT, 'compress'),
  differs(ECHO, 'body', /^<.\x8b/, `<${TEXT}>`),
  differs(ECHO, /^(headers\.accept-ranges|upstream\.0\.headers\.range)$/, ANY, ABSENT, isEcho),
  differs(
    'Its own errors are JSON',
    'headers.content-type',
    /^text\/html/,
    /^text\/plain/,
    ({ gw }) => gw.body === 'later',
  ),
];

export default ({ servers }) => [
  ...casesOf(
    'response-rewrite',
    [
      ...HEADERS.map((headers) => ({ headers })),
      ...FILTERS.map((filters) => ({ filters })),
      ...[200, 204, 302, 304, 500].map((status_code) => ({ status_code })),
      { body: 'néw $uri' },
      { body: '' },
      { body: 'AP8=', body_base64: true, status_code: 201 },
      { body: 'gone', headers: { 'X-New': '1' }, vars: [['status', '==', 404]] },
      {
        status_code: 200,
        vars: [
          ['upstream_http_x_b', '==', 'b'],
          ['arg_q', '~~', '^a'],
        ],
      },
      { filters: FILTERS[0], max_resp_body_size: 8 },
    ],
    { respond: usual, requests },
  ),
  ...casesOf('response-rewrite', [{ filters: FILTERS[0] }, { body: 'new' }], { requests: encodings }),
  ...casesOf('response-rewrite', [{ filters: [{ regex: 'caf. ', replace: '!', options: 'u' }] }], {
    requests,
    known: [differs('The option `u` of a regular expression', 'objects', 'accepted', /option u/)],
  }),
  ...casesOf(
    'echo',
    [
      { body: 'néw' },
      { before_body: '<', after_body: '>', headers: { 'X-A': '$uri', 'X-N': 1 } },
      { before_body: '<', body: '', after_body: '>' },
    ],
    { respond: usual, requests: [...requests, encodings[0], { headers: { range: 'bytes=0-1' } }] },
  ),
  {
    name: "of a plugin's refusal",
    plugins: { 'key-auth': {}, 'response-rewrite': { status_code: 403, body: 'no', headers: { 'X-A': '1' } } },
    requests: [{}],
  },
  {
    name: 'of an outage',
    plugins: { 'response-rewrite': { status_code: 200, body: 'later', vars: [['status', '==', 502]] } },
    route: { upstream: { nodes: { [servers.closed.address]: 1 } } },
    requests: [{}],
  },
];
