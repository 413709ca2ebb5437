// What the upstream gets of a request's method, headers and body.
import { ABSENT } from '../harness/verdicts.js';

const HEADERS = [
  ['X-Forwarded-For', '192.0.2.1'],
  ['X-Forwarded-For', '192.0.2.2, 192.0.2.3'],
  ['X-Forwarded-Proto', 'https'],
  ['X-Forwarded-Host', 'other.gwcmp.test'],
  ['X-Forwarded-Port', '8443'],
  ['X-Forwarded-Prefix', '/p'],
  ['Forwarded', 'for=192.0.2.1'],
  ['X-Real-IP', '192.0.2.4'],
  ['X-Consumer-Username', 'ann'],
  ['X-Credential-Identifier', 'one'],
  ['X-Consumer-Custom-ID', 'one'],
  ['Connection', 'close'],
  ['Keep-Alive', 'timeout=5'],
  ['TE', 'trailers'],
  ['Upgrade', 'websocket'],
  ['Proxy-Authorization', 'Basic YTpi'],
  ['Proxy', 'text'],
  ['Via', '1.1 other'],
  ['Accept-Encoding', 'gzip'],
  ['Cookie', 'a=1'],
  ['Cookie', 'b=2'],
  ['X-Twice', '1'],
  ['x-twice', '2'],
  ['X-Empty', ''],
  ['X_Under', '1'],
  ['X-Spaced', '  a  b\t'],
  ['X-Text', 'é'],
  ['Range', 'bytes=0-1'],
  ['If-None-Match', '"a"'],
];
const METHODS = 'GET HEAD POST PUT PATCH DELETE OPTIONS PURGE PROPFIND TRACE CONNECT M-SEARCH'.split(' ');
const HOSTS = [
  'gwcmp.test:81',
  'GwCmp.TEST',
  'gwcmp.test.',
  'gwcmp.test:',
  'gwcmp.test:x',
  '[::1]:81',
  '[::1]',
  '127.0.0.1',
  'a_b',
  'a..b',
  'a/b',
  'a b',
  '',
  null,
  ['a', 'b'],
];

const UPGRADE = { Connection: 'Upgrade', Upgrade: 'websocket', 'Sec-WebSocket-Version': '13' };
const SWITCHING = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nX-More: 1\r\n\r\n';

const status = (phrase, apisix, gw) => [{ phrase, field: 'status', apisix, gw }];
const passed = (phrase, name, apisix, gw) => [{ phrase, field: `upstream.0.headers.${name}`, apisix, gw }];
const STAYS_BEHIND = 'the headers that `Connection` names stay behind';
const LIMITS = 'A head may have 32 KiB and 256 headers';
const UNTRUSTED = 'Without `real_ip_from`, nobody is trusted';
const NO_HOST = "a request with no `Host` gets the node's";

export default ({ random, upstream, servers }) => [
  {
    name: 'headers',
    route: {},
    // APISIX trusts 127.0.0.1, and no other address.
    requests: random.times(150, () => ({
      from: '127.0.0.2',
      headers: [...new Set(random.times(3, () => random.pick(HEADERS)))],
    })),
  },
  {
    name: 'X-Real-IP from 127.0.0.1',
    route: {},
    requests: [{ headers: { 'X-Real-IP': '192.0.2.4' } }],
    known: ['x-real-ip', 'x-forwarded-for'].flatMap((name) => passed(UNTRUSTED, name, '192.0.2.4', '127.0.0.1')),
  },
  {
    name: 'odd headers',
    route: {},
    requests: [
      { headers: { Connection: 'X-Named', 'X-Named': '1' }, known: passed(STAYS_BEHIND, 'x-named', '1', ABSENT) },
      { headers: { 'Proxy-Connection': 'close' }, known: passed(STAYS_BEHIND, 'proxy-connection', 'close', ABSENT) },
      { headers: { 'X.Dot': '1' }, known: passed('A header whose name has a dot', 'x.dot', ABSENT, '1') },
      {
        headers: { X_Real_IP: '192.0.2.4' },
        known: passed('are treated as their dashed forms', 'x_real_ip', '192.0.2.4', ABSENT),
      },
      { headers: { 'X-Space ': '1' } },
      { headers: { 'X-Folded': '1\r\n 2' } },
      { headers: { 'X-Control': 'a\x01b' }, known: status('A control character in a header', 200, 400) },
      { headers: { Authorization: ['a', 'b'] }, known: status('A repeated `Authorization`', 400, 200) },
      { headers: { 'X-Long': 'a'.repeat(8000) } },
      { headers: { 'X-Long': 'a'.repeat(9000) }, known: status(LIMITS, 400, 200) },
      { headers: random.times(4, (at) => [`X-${at}`, 'a'.repeat(7000)]) },
      { headers: random.times(12, (at) => [`X-${at}`, 'a'.repeat(7000)]), known: status(LIMITS, 400, 431) },
      { headers: random.times(500, (at) => [`X-${at}`, 'a']), known: status(LIMITS, 200, 431) },
      { raw: 'GET / HTTP/1.1\nHost: gwcmp.test\n\n', known: status('Bare line feeds', 200, 400) },
      { raw: '\r\nGET / HTTP/1.1\r\nHost: gwcmp.test\r\n\r\n' },
      {
        raw: 'GET  /  HTTP/1.1\r\nHost: gwcmp.test\r\n\r\n',
        known: status('extra spaces in the request line', 200, 400),
      },
      { version: '1.0' },
      {
        version: '1.0',
        headers: { host: null },
        known: [
          ...passed(NO_HOST, 'host', ABSENT, servers.a.address),
          ...passed(NO_HOST, 'x-forwarded-host', '_', '127.0.0.1'),
        ],
      },
      { version: '1.2', known: status('`HTTP/1.2` and a `Host`', 200, 505) },
      { version: '2.0' },
    ],
  },
  { name: 'methods', route: {}, requests: METHODS.flatMap((method) => [{ method }, { method, body: 'abc' }]) },
  ...[{}, { pass_host: 'node' }, { pass_host: 'rewrite', upstream_host: 'inner.gwcmp.test:81' }].map((fields) => ({
    name: `hosts, with pass_host ${fields.pass_host ?? 'pass'}`,
    route: { upstream: { ...upstream, ...fields } },
    requests: HOSTS.map((Host) => ({
      headers: { Host },
      known: Host === 'gwcmp.test:x' ? status('a `Host` whose port is no number', 200, 400) : [],
    })),
  })),
  {
    name: 'a node by name',
    route: { upstream: { nodes: { [`localhost:${servers.a.port}`]: 1 }, pass_host: 'node' } },
    requests: [{}],
  },
  {
    name: 'bodies',
    route: {},
    exact: true,
    known: [
      {
        phrase: 'goes upstream in chunks',
        field: 'upstream.0.isChunked',
        apisix: false,
        gw: true,
        when: ({ request }) => request.chunked && request.body.length > 100_000,
      },
    ],
    requests: [
      ...[0, 1, 9000, 300_000].flatMap((size) => [false, true].map((chunked) => ({ body: 'x'.repeat(size), chunked }))),
      { body: 'abc', headers: { Expect: '100-continue' } },
      { body: 'abc', headers: { Expect: 'other' }, known: status('an unknown `Expect` gets 417', 200, 417) },
      { body: 'abc', headers: { 'Content-Length': ['3', '3'] } },
      { body: 'abc', headers: { 'Content-Length': '03' } },
      { body: 'abc', headers: { 'Content-Length': '+3' } },
      { body: 'abc', headers: { 'Content-Length': '3' }, chunked: true },
      {
        body: 'abc',
        headers: { 'Transfer-Encoding': 'gzip', 'Content-Length': null },
        known: status('codings other than `chunked` get 400', 501, 400),
      },
      { body: 'abc', chunked: true, version: '1.0' },
    ].map((request) => ({ method: 'POST', ...request })),
  },
  ...[true, false].map((enable_websocket) => ({
    name: `an upgrade, with enable_websocket ${enable_websocket}`,
    route: { enable_websocket },
    requests: [
      {},
      { headers: UPGRADE },
      { headers: UPGRADE, respond: (call) => (call.headers.upgrade ? { raw: SWITCHING } : {}) },
    ],
  })),
];
