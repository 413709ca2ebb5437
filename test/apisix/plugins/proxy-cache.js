import { ABSENT, ANY, common, differs, knowing, statuses } from './differences.js';
import { casesOf, consumer, withHeader } from './inputs.js';

const STORES = [{}, { cache_strategy: 'memory', cache_zone: 'memory_cache' }];
const RESPONSES = [
  {},
  ...[301, 302, 404, 500, 502].map((status) => ({ status })),
  ...['no-store', 'no-cache', 'private', 'max-age=0', 'max-age=600', 's-maxage=600, max-age=0', 'public'].map(
    (value) => ({ headers: { 'Cache-Control': value } }),
  ),
  ...[
    { Expires: 'Mon, 01 Jan 2024 00:00:00 GMT' },
    { Expires: 'Fri, 01 Jan 2100 00:00:00 GMT' },
    { 'Set-Cookie': 'a=1' },
    { Vary: '*' },
    { 'X-Accel-Expires': '0' },
    { 'X-Accel-Expires': '600', 'Cache-Control': 'max-age=0' },
    { 'X-A': ['1', '2'] },
  ].map((headers) => ({ headers })),
  { chunked: true },
  { body: '' },
];

const PURGES = '`proxy-cache` sends `Age` from a disk zone too, removes an entry as soon as it is purged';
const FETCHES = "passes `Range` and a miss's conditions upstream";

/** gw asks the upstream, where APISIX answers from its cache. */
const missing = (phrase) => [
  differs(
    phrase,
    /^(upstream|body|headers\.(age|apisix-cache-status))$/,
    ANY,
    ANY,
    ({ apisix, gw }) => apisix.upstream.length < gw.upstream.length,
  ),
];

const KEPT_HEAD = [
  differs(
    'keeps the answer to a `HEAD` in memory too',
    /^(upstream|headers\.apisix-cache-status)$/,
    /^(1|MISS)$/,
    /^(0|HIT)$/,
  ),
];

export const known = [
  ...common,
  differs(PURGES, 'headers.age', ABSENT, '*'),
  differs(FETCHES, 'upstream.0.headers.if-none-match', ABSENT, '"0"'),
  differs('the other `X-Accel-*` headers', 'headers.x-accel-expires', ABSENT, /^\d+$/),
];

export default ({ id, servers }) => {
  let paths = 0;
  /** The requests, for a path that nothing is kept for. */
  const fresh = (...requests) => {
    const path = `/${id(paths++)}`;
    return requests.map(({ rest = '', respond, ...request }, index) => ({
      ...request,
      path: path + rest,
      respond: {
        body: `answer ${index}`,
        ...respond,
        headers: { 'Content-Type': 'text/plain; charset=utf-8', ...respond?.headers },
      },
    }));
  };
  const inBoth = (confs, requests, more) =>
    casesOf(
      'proxy-cache',
      confs.flatMap((conf) => STORES.map((store) => ({ ...store, ...conf }))),
      () => ({ requests: requests(), ...more }),
    );
  const method = (name, more) => ({ method: name, ...more });
  const lasting = {
    respond: {
      headers: { 'Cache-Control': 'max-age=600', ETag: '"1"', 'Last-Modified': 'Mon, 01 Jan 2024 00:00:00 GMT' },
    },
  };
  const after = (headers) => fresh(lasting, { headers, ...lasting }, {});
  const keys = Object.assign({}, ...['ann', 'bob'].map((key) => consumer(id(key), { 'key-auth': { key } })));
  return [
    ...inBoth(
      [{}, { cache_control: true, hide_cache_headers: true, cache_http_status: [200, 302], cache_set_cookie: true }],
      () => RESPONSES.flatMap((respond) => fresh({ respond }, {})),
    ),
    ...inBoth([{}], () => [
      ...fresh({}, method('HEAD'), { rest: '?a' }, { headers: { host: 'other.test' } }, method('PURGE'), {
        known: missing(PURGES),
      }),
      ...fresh(method('PURGE'), { known: [statuses(PURGES, 404, 200)] }),
      ...fresh(
        method('HEAD', { known: [differs(FETCHES, 'upstream.0.method', 'GET', 'HEAD')] }),
        method('HEAD', { known: KEPT_HEAD }),
        {
          known: missing(FETCHES),
        },
      ),
      ...fresh(
        {},
        method('POST', { body: 'x' }),
        { known: missing('A write that succeeds [removes its URI]') },
        method('DELETE'),
      ),
      ...fresh(...withHeader('x-v', ['1', '2', '1', null], { respond: { headers: { Vary: 'X-V' } } })),
      ...fresh(
        ...knowing(
          missing('also keeps [routes, schemes and credentials]'),
          withHeader('authorization', ['Bearer a', 'Bearer b']),
        ),
      ),
      ...fresh({ headers: { 'if-none-match': '"0"' } }, {}),
      ...[
        { 'if-none-match': '"1"' },
        { 'if-none-match': '"2"' },
        { 'if-modified-since': 'Mon, 01 Jan 2024 00:00:00 GMT' },
      ].flatMap(after),
      ...fresh({}, { headers: { range: 'bytes=0-1' }, known: missing(FETCHES) }),
    ]),
    ...inBoth([{}, { cache_control: true }], () =>
      ['no-cache', 'no-store', 'max-age=1000', 'min-fresh=9000', 'only-if-cached'].flatMap((value) =>
        after({ 'cache-control': value }),
      ),
    ),
    ...inBoth([{ cache_bypass: ['$arg_b', '$http_x_b'], no_cache: ['$arg_n'], cache_key: ['$uri', '-all'] }], () =>
      fresh(...['?n=1', '?n=0', '', '?b=1', '', '?b=0', '?n=1'].map((rest) => ({ rest }))),
    ),
    ...inBoth([{ cache_method: ['POST'] }], () =>
      fresh({}, {}, method('POST', { body: '1' }), method('POST', { body: '2' })),
    ),
    ...inBoth([{}], () => fresh({}, {}), { route: { upstream: { nodes: { [servers.closed.address]: 1 } } } }),
    ...inBoth([{ cache_ttl: 1 }], () =>
      fresh({ respond: { headers: { 'Cache-Control': 'max-age=1' } } }, { wait: 2100 }),
    ),
    ...[true, false].flatMap((consumer_isolation) =>
      STORES.map((store) => ({
        name: `consumers ${JSON.stringify({ consumer_isolation, ...store })}`,
        objects: keys,
        plugins: { 'key-auth': {}, 'proxy-cache': { ...store, consumer_isolation } },
        requests: fresh(...withHeader('apikey', ['ann', 'bob', 'ann', null])),
      })),
    ),
    ...STORES.map((store) => ({
      name: `with other plugins ${JSON.stringify(store)}`,
      plugins: {
        'proxy-cache': store,
        'response-rewrite': { headers: { add: ['X-Added: 1'] }, filters: [{ regex: 'answer', replace: 'an answer' }] },
        'limit-count': { count: 2, time_window: 1000, show_limit_quota_header: false },
      },
      requests: fresh({}, {}, { known: [statuses('comes after every check and limiter', 200, 503)] }),
    })),
  ].map((one) => ({ ...one, masks: [['headers.age', /^\d$/]] }));
};
