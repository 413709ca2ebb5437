// The plugins that choose or spare an upstream.

import { ABSENT, ANY, common, differs, isEncodedFormOf, statuses } from './differences.js';
import { atPaths, casesOf, randomTarget, repeated, withHeader } from './inputs.js';

const EMPTY_RULES = 'A `traffic-split` rule whose weights are all 0';
const MIRROR = 'A mirror and a cloud function get `X-Real-IP`';
const LISTS = '`real-ip` reads a list from any `source`';

const status = (code, more) => ({ respond: { status: code }, ...more });

function splits({ id, servers }) {
  const to = (server, more) => ({ upstream: { type: 'roundrobin', nodes: { [server.address]: 1 }, ...more } });
  const when = (...vars) => ({ vars });
  const objects = { [`upstreams/${id('c')}`]: to(servers.c, { pass_host: 'node' }).upstream };
  const one = (...weighted_upstreams) => ({ rules: [{ weighted_upstreams }] });
  const requests = atPaths(['/', '/?v=1', '/?v=2', '/?v=2&w=1', '/?v=3&v=1']);
  const shares = [to(servers.b), { upstream_id: id('c'), weight: 2 }, { weight: 3 }];
  return [
    ...casesOf(
      'traffic-split',
      [
        {},
        {
          rules: [
            {
              match: [when(['arg_v', '==', '1']), when(['arg_v', '>', 1], ['arg_w', '==', '1'])],
              weighted_upstreams: [to(servers.b)],
            },
            { match: [when(['arg_v', '~=', '3'])], weighted_upstreams: [{ upstream_id: id('c') }] },
          ],
        },
        { rules: [{ match: [when(['arg_v', 'in', ['1', '2']])] }, { weighted_upstreams: [to(servers.b)] }] },
        { rules: [{ match: [], weighted_upstreams: [to(servers.b)] }] },
        { rules: [{ match: [when()], weighted_upstreams: [to(servers.b)] }] },
        one({ ...to(servers.b), weight: 0 }, { upstream_id: id('c') }),
        one({ ...to(servers.b), upstream_id: id('c') }),
        one(to(servers.b, { pass_host: 'node' })),
        one(to(servers.b, { pass_host: 'rewrite', upstream_host: 'b.test' })),
        one(to(servers.closed)),
      ],
      { objects, requests },
    ),
    ...casesOf('traffic-split', [{ rules: [] }], { requests, known: [statuses(EMPTY_RULES, 500, 200)] }),
    ...casesOf('traffic-split', [one({ ...to(servers.b), weight: 0 })], {
      requests,
      known: [differs(EMPTY_RULES, 'upstream.0.server', 'b', 'a')],
    }),
    ...casesOf(
      'traffic-split',
      [{ rules: [{ match: [when(['arg_v', '==', '1'])] }, { match: [], weighted_upstreams: [to(servers.b)] }] }],
      { requests, known: [differs(EMPTY_RULES, 'upstream.0.server', 'a', 'b')] },
    ),
    {
      name: 'a timeout of its own',
      plugins: { 'traffic-split': one(to(servers.b, { timeout: { connect: 1, send: 1, read: 0.1 } })) },
      requests: [{ respond: { delay: 1300 } }],
    },
    {
      name: 'with proxy-rewrite',
      plugins: { 'traffic-split': one(to(servers.b)), 'proxy-rewrite': { host: 'new.test', uri: '/new' } },
      requests,
    },
    {
      name: 'weights',
      objects,
      plugins: { 'traffic-split': one(...shares) },
      // APISIX starts its turns at random, so the last request carries the sums.
      respond: ({ server }) => ({ body: server }),
      masks: [[/^(body|upstream\.0\.(server|headers\.host))$/, () => '*']],
      requests: [
        ...repeated(12),
        (responses) => ({
          path: `/${responses
            .map(({ body }) => body)
            .sort()
            .join('')}`,
        }),
      ],
    },
  ];
}

function labels({ servers }) {
  const set = (set_headers, weight) => ({ set_headers, weight });
  const rules = [
    {
      match: [['arg_v', '==', '1']],
      actions: [set({ 'X-Lane': 'one', 'X-From': '$arg_v $http_x_none', 'X-N': 2, 'X-Old': '' })],
    },
    { match: ['OR', ['arg_v', '==', '2'], ['arg_v', '==', '3']], actions: [{ weight: 1 }] },
    { actions: [set({ 'X-Lane': 'rest' })] },
  ];
  const requests = atPaths(['/', '/?v=1', '/?v=2'], { headers: { 'x-lane': 'own', 'x-old': '1' } });
  const split = {
    rules: [
      {
        match: [{ vars: [['http_x_lane', '==', 'one']] }],
        weighted_upstreams: [{ upstream: { nodes: { [servers.b.address]: 1 } } }],
      },
    ],
  };
  return [
    ...casesOf('traffic-label', [{ rules }], { requests }),
    {
      name: 'a label for traffic-split',
      plugins: { 'traffic-label': { rules: rules.slice(0, 1) }, 'traffic-split': split },
      requests,
    },
  ];
}

function mirrors({ random, servers }) {
  const host = servers.service.url;
  const requests = () => [
    ...atPaths(random.times(6, () => randomTarget(random).replace(/%20|%C3%A9/g, 'x'))),
    { method: 'POST', body: 'x', headers: { 'x-a': ['1', '2'], 'x-forwarded-for': '10.0.0.1' } },
    { method: 'PUT', body: 'x', chunked: true },
  ];
  return [
    ...casesOf(
      'proxy-mirror',
      [{ host }, { host, path: '/shadow' }, { host, path: '/shadow', path_concat_mode: 'prefix' }],
      () => ({ calls: 1, requests: requests(), known: [differs(MIRROR, 'service.0.url', ANY, isEncodedFormOf)] }),
    ),
    {
      name: 'a mirror of a rewritten request',
      plugins: {
        'proxy-mirror': { host },
        'proxy-rewrite': { uri: '/new', host: 'new.test', method: 'PUT', headers: { 'X-A': '1' } },
      },
      calls: 1,
      requests: [{ path: '/old?a' }],
    },
    {
      name: 'a mirror of a refused request',
      plugins: { 'proxy-mirror': { host }, 'ip-restriction': { blacklist: ['127.0.0.1'] } },
      requests: [{}],
    },
    ...casesOf('proxy-mirror', [{ host: servers.closed.url }], { requests: [{}] }),
  ];
}

function breakers({ id, servers }) {
  const headers = [
    { key: 'X-Why', value: 'open for $uri' },
    { key: 'X-Why', value: 'later' },
    { key: 'Content-Type', value: 'text/html; charset=utf-8' },
  ];
  const scripts = [
    [{}, [500, 500, 200, 500, 200, 200]],
    [
      { break_response_body: 'resting $uri', break_response_headers: headers, unhealthy: { failures: 1 } },
      [502, 500, 200],
    ],
    [{ break_response_headers: headers.slice(0, 1), unhealthy: { failures: 1 } }, [500, 200]],
    [
      { unhealthy: { http_statuses: [502, 503], failures: 2 }, healthy: { http_statuses: [200, 404], successes: 2 } },
      [502, 200, 404, 503, 200, 302, 502, 200],
    ],
  ];
  return [
    ...scripts.map(([conf, codes], index) => ({
      name: `api-breaker ${JSON.stringify(conf)}`,
      plugins: { 'api-breaker': { break_response_code: 599, ...conf } },
      requests: [...codes.map((code) => status(code, { path: `/${id(index)}` })), { path: `/${id(index)}/other` }],
    })),
    {
      name: 'a breaker closes again',
      plugins: { 'api-breaker': { break_response_code: 503, unhealthy: { failures: 1 } } },
      requests: [status(500), {}, { wait: 3100 }].map((request) => ({ ...request, path: `/${id('again')}` })),
    },
    {
      name: 'a breaker for a closed port',
      plugins: { 'api-breaker': { break_response_code: 503, unhealthy: { http_statuses: [502], failures: 2 } } },
      route: { upstream: { nodes: { [servers.closed.address]: 1 } } },
      requests: repeated(3, { path: `/${id('closed')}` }),
    },
  ];
}

function realAddresses() {
  const trusted_addresses = ['127.0.0.2', '10.0.0.0/8'];
  const values = [
    null,
    '1.2.3.4',
    '1.2.3.4:81',
    '1.2.3.4:0',
    '1.2.3.4:99999',
    '2001:db8::1',
    '[2001:db8::1]',
    '[2001:db8::1]:81',
    '2001:DB8:0::1',
    'junk',
    '1.2.3.0/24',
    '1.2.3.4, 5.6.7.8',
    '1.2.3.4,10.0.0.1, 10.0.0.2',
    '10.0.0.1, 10.0.0.2',
    'junk, 10.0.0.1',
    '1.2.3.4, junk',
    '1.2.3.4, 10.0.0.1:81',
    ['1.2.3.4', '10.0.0.1'],
  ];
  const confs = [
    { source: 'http_x_forwarded_for' },
    { source: 'http_x_forwarded_for', trusted_addresses },
    { source: 'http_x_forwarded_for', trusted_addresses, recursive: true },
    { source: 'http_x_client', trusted_addresses, recursive: true },
  ];
  return confs.map((conf) => ({
    name: `real-ip ${JSON.stringify(conf)}`,
    plugins: {
      'real-ip': conf,
      'response-rewrite': { headers: { 'X-Seen': '$remote_addr $remote_port $realip_remote_addr' } },
    },
    masks: [['headers.x-seen', / \d{5} /]],
    known: [
      differs(
        LISTS,
        /x-(seen|real-ip|forwarded-for)$/,
        ANY,
        ANY,
        ({ request: { headers } }) =>
          /,/.test(headers['x-client']) || /1:81|4,10.0.0.1$/.test(headers['x-forwarded-for']),
      ),
    ],
    requests: [
      ...withHeader(conf.source.slice(5).replaceAll('_', '-'), values, { from: '127.0.0.2' }),
      { from: '127.0.0.3', headers: { 'x-forwarded-for': '1.2.3.4', 'x-client': '1.2.3.4' } },
    ],
  }));
}

export const known = [
  ...common,
  differs(MIRROR, 'service.0.headers.x-real-ip', ABSENT, '127.0.0.1'),
  differs(
    MIRROR,
    'service.0.headers.x-forwarded-for',
    ANY,
    (own, other) => own === [other, '127.0.0.1'].filter(Boolean).join(', '),
  ),
  differs('even if it has no body to send', 'headers.x-why', ABSENT, /^open for/),
];

export default (context) => [splits, labels, mirrors, breakers, realAddresses].flatMap((cases) => cases(context));
