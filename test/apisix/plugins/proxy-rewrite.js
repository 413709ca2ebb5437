import { ABSENT, ANY, common, differs, inRules, isEncodedFormOf, statuses } from './differences.js';
import { atPaths, casesOf, randomTarget } from './inputs.js';

const TARGETS = [
  { uri: '/new' },
  { uri: '/new?z=9' },
  { uri: '/new?' },
  { uri: '/a b/é/<x>' },
  { uri: '/a%20b' },
  { uri: '/new$uri' },
  { uri: '/${arg_e}/$arg_i/${arg_none ?? other}' },
  { uri: '/new?from=$uri&h=$arg_h' },
  { uri: '/new$request_uri' },
  { uri: '/new?$args' },
  { regex_uri: ['^/old/(.*)', '/$1'] },
  { regex_uri: ['^/old/(.*)', '$1'] },
  { regex_uri: ['^/old/([^/]*)(/.*)?', '/x${2}/$1$$'] },
  { regex_uri: ['^/old/([^/]*)', '/new?id=$1'] },
  { regex_uri: ['^/none', '/x', '/a', '/$0$0', '^/old', ''] },
  { regex_uri: ['^/(?>o|ol)l++d/\\K(.)', '$1$1'] },
  { uri: '/wins', regex_uri: ['^/old', '/loses'] },
  { method: 'POST' },
  { use_real_request_uri_unsafe: true },
  { use_real_request_uri_unsafe: true, uri: '/new?z=9' },
  { use_real_request_uri_unsafe: true, regex_uri: ['^/old/(.*)', '/$1'] },
];

const HEADERS = [
  { 'X-A': 'one', 'X-Number': 1.5, 'X-Empty': '' },
  { set: { 'X-A': ['one', 2], 'X-From': '$remote_addr $http_x_b ${arg_q}', 'X-None': '$http_x_none' } },
  { add: { 'X-A': 'one', 'X-New': ['1', '2'], 'X-None': '$http_x_none' } },
  { remove: ['x-a', 'X-B', 'X-None'] },
  { add: { 'X-A': 'added' }, set: { 'X-A': 'set' } },
  { set: { 'X-A': 'set' }, remove: ['X-A'] },
  { add: { 'X-A': 'added' }, remove: ['X-A'] },
  { set: { 'X-Copy': '$http_x_b' }, remove: ['X-B'] },
  { set: { 'X-Text': 'é \\$uri $ $$ a$', 'X-Group': '$1-${2}-$3' } },
  { set: { 'X-Dot': '$host.example', 'X-Brace': '${host}.example' } },
  { set: { 'X-Uri': '$uri|$request_uri|$real_request_uri|$args|$request_method' } },
  { set: { Host: 'set.test' } },
  { set: { 'X-Forwarded-Host': 'f.test', 'X-Forwarded-Proto': 'https', 'X-Forwarded-Port': 1 } },
  { set: { 'X-Forwarded-For': '10.0.0.1', 'X-Real-IP': '10.0.0.2' } },
  { remove: ['X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto', 'X-Forwarded-Port', 'X-Real-IP'] },
  { set: { Cookie: 'c=1', 'User-Agent': 'mine' }, add: { Accept: 'b/c' } },
  { add: { Cookie: 'c=1', 'User-Agent': 'mine', Authorization: 'mine', Referer: 'mine', 'Content-Type': 'c/d' } },
];

const VALID = '`proxy-rewrite` makes a valid URI';
const ESCAPES = '`proxy-rewrite` escapes what it takes from the client';
const TEMPLATE = "a variable's name ends at a dot";
const IN_HEADERS = 'can set `Host` and `X-Real-IP` in `headers`';
const intoQuery = inRules(/\?(from|id)=\$/);

export const known = [
  ...common,
  differs(VALID, 'upstream.0.url', /\?&/, (own, other) => own === other.replace('?&', '?')),
  // A question mark in the path makes APISIX escape the rule's own.
  differs(VALID, 'upstream.0.url', /^\/new%3Fid=/, /^\/new\?id=/),
  differs(VALID, 'upstream.0.url', /%25[0-9A-F]{2}/, (own, other) => own === other.replace(/%25(?=20|3F)/g, '%')),
  differs(VALID, 'upstream.0.url', /\?$/, (own, other) => `${own}?` === other),
  differs(
    VALID,
    'upstream.0.url',
    ANY,
    ANY,
    (seen) =>
      inRules(/\$(request_uri|args)"/)(seen) && seen.gw.upstream[0].url.endsWith(/\?.+/.exec(seen.request.path)?.[0]),
  ),
  statuses(VALID, ANY, 200, inRules(/,"\$1"\]/)),
  differs(ESCAPES, 'upstream.0.url', ANY, isEncodedFormOf, intoQuery),
  statuses(ESCAPES, 400, 200, intoQuery),
  differs(
    'keeps a `%2F` that no pattern has touched',
    'upstream.0.url',
    ANY,
    (own, other) => own.replace(/^[^?]*/, (path) => path.replaceAll('%2F', '/')) === other,
  ),
  differs(TEMPLATE, 'upstream.0.headers.x-dot', ABSENT, 'gwcmp.test.example'),
  differs(TEMPLATE, 'upstream.0.headers.x-text', /\\\$/, (own, other) => own === other.replace('\\$', '$')),
  differs(IN_HEADERS, 'upstream.0.headers.host', 'gwcmp.test', 'set.test'),
  differs(IN_HEADERS, 'upstream.0.headers.x-real-ip', '127.0.0.1', '10.0.0.2'),
];

export default ({ random, upstream }) => [
  ...casesOf('proxy-rewrite', TARGETS, () => ({
    requests: atPaths([
      '/old/%3Cid%3E',
      '/old/',
      '/other',
      '/other/a%2Fb',
      '/old//a/../b',
      ...random.times(12, () => randomTarget(random, '/old')),
    ]),
  })),
  ...casesOf(
    'proxy-rewrite',
    HEADERS.map((headers) => ({ headers, regex_uri: ['^/(o)(.*)', '/n$2'] })),
    {
      requests: [
        {},
        {
          path: '/old//%61?q=a%20b',
          headers: {
            'x-a': ['a1', 'a2'],
            'x-b': 'b',
            cookie: 'a=1',
            'user-agent': 'theirs',
            accept: 'a/b',
            authorization: 'theirs',
            referer: 'theirs',
            'content-type': 'a/b',
          },
        },
        { path: '/o?q=a%0D%0Ab' },
      ],
    },
  ),
  ...['pass', 'node', 'rewrite'].map((pass_host) => ({
    name: `host, with pass_host ${pass_host}`,
    plugins: { 'proxy-rewrite': { host: 'new.test:81', headers: { set: { 'X-Host': '$host $upstream_host' } } } },
    route: { upstream: { ...upstream, pass_host, upstream_host: 'up.test' } },
    requests: [{}],
  })),
  ...casesOf(
    'proxy-rewrite',
    ['GET', 'PUT', 'DELETE'].map((method) => ({ method })),
    { requests: [{}, { method: 'POST', body: 'x' }, { method: 'HEAD' }] },
  ),
];
