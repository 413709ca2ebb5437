import { readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { ABSENT, ANY, common, differs, inRules, isEncodedFormOf } from './differences.js';
import { atPaths, casesOf, consumer } from './inputs.js';

const kind = (value) => typeof value;
const parsed = (text) => JSON.parse(text);
const masks = [
  [/\.(start_time|latency|upstream_latency|apisix_latency|size|timed\.\w+)$/, kind],
  [/\.headers\.(date|server|connection|transfer-encoding)$/, () => undefined],
  [/\.values\.\d+\.0$/, /^\d{19}$/],
  [/\.values\.\d+\.1$/, parsed],
];
const FORMAT = {
  text: 'plain',
  number: 1,
  flag: true,
  nested: { uri: '$uri', deeper: { q: '$arg_q' } },
  list: ['$host', 'x'],
  none: '$http_x_none',
  braces: '${host}',
  inside: 'at $host',
  two: '$host $uri',
  ...Object.fromEntries(
    [
      'status',
      'upstream_status',
      'request_method',
      'request_uri',
      'args',
      'remote_addr',
      'server_port',
      'body_bytes_sent',
      'route_id',
      'route_name',
      'consumer_name',
      'upstream_addr',
      'balancer_ip',
      'balancer_port',
      'http_x_a',
      'request',
      'content_length',
      'upstream_http_content_type',
      'sent_http_content_type',
      'request_body',
      'resp_body',
    ].map((name) => [name, `$${name}`]),
  ),
  timed: Object.fromEntries(
    [
      'request_time',
      'upstream_response_time',
      'upstream_connect_time',
      'upstream_header_time',
      'request_length',
      'bytes_sent',
      'msec',
      'time_iso8601',
      'remote_port',
      'pid',
    ].map((name) => [name, `$${name}`]),
  ),
};

const ENTRY = 'A log entry has the URI as it was sent';
const FORMATS = 'takes variables anywhere in a string, and when empty means the default entry';

export const known = [
  ...common,
  differs(ENTRY, /\.request\.ur[il]$/, ANY, isEncodedFormOf),
  differs(
    ENTRY,
    /\.response\.body$/,
    ANY,
    ANY,
    (seen) => seen.request.respond?.status === 404 && inRules(/max_resp_body_bytes/)(seen),
  ),
  differs(ENTRY, /\.stream\.none$/, '$http_x_none', ABSENT),
  differs(FORMATS, /^service\.0\.body\.(braces|inside|two)$/, ANY, /gwcmp\.test/),
  differs(FORMATS, /^service\.0\.body\.\w+$/, ABSENT, ANY, inRules(/"log_format":\{\}/)),
  differs('Loggers and spans mask credentials', /\.headers\.apikey$/, 'ann', '********'),
  differs('Arguments that `proxy-rewrite` adds are visible', /\.querystring\.z$/, ABSENT, '1'),
  differs(
    'Its own errors are JSON',
    /\.response\.headers\.content-(type|length)$/,
    ANY,
    ANY,
    ({ gw }) => gw.status >= 400 && gw.upstream.length === 0,
  ),
  differs("`syslog` gives the machine's name as the host", 'service.0.body.host', 'gwcmp.test', ANY),
];

export default ({ id, servers, upstream }) => {
  const http = { uri: `${servers.service.url}/logs?k=1`, batch_max_size: 1 };
  const at = ({ host, port }) => ({ host, port, batch_max_size: 1 });
  const posted = {
    method: 'POST',
    path: '/p?q=1',
    headers: { 'x-a': ['1', 'é'], 'content-type': 'text/plain' },
    body: 'a request',
  };
  const requests = [
    { path: '/a%20b?q=x+y&q=z&flag&empty=' },
    posted,
    { respond: { status: 404, headers: { 'X-B': ['1', '2'], 'Content-Encoding': 'gzip' }, body: gzipSync('packed') } },
  ];
  // What is in the file goes to the upstream, to be compared there.
  async function linesOf(path) {
    await sleep(300);
    const body = readFileSync(path);
    rmSync(path);
    return { method: 'POST', path: '/lines', body };
  }
  const brief = { log_format: { uri: '$uri' } };
  const bodies = { include_req_body: true, include_resp_body: true };
  const rule = (type, name, action, more) => ({ type, name, action, value: '***', ...more });
  const json = { body_format: 'json' };
  const form = { body_format: 'urlencoded' };
  const secrets = [
    rule('query', 'a', 'remove'),
    rule('query', 'b', 'replace'),
    rule('header', 'X-A', 'regex', { regex: '(\\d)\\d+', value: '$1*' }),
    rule('header', 'x-b', 'remove'),
    rule('body', '$.a', 'replace', json),
    rule('body', '$.list[*].b', 'remove', json),
  ];
  return [
    ...casesOf(
      'http-logger',
      [
        http,
        { ...http, ...bodies, auth_header: 'Basic eA==' },
        { ...http, ...bodies, max_req_body_bytes: 3, max_resp_body_bytes: 3 },
        {
          ...http,
          ...bodies,
          include_req_body_expr: [['arg_q', '==', '2']],
          include_resp_body_expr: [['status', '==', 404]],
        },
        { ...http, ...bodies, log_format: FORMAT },
        { ...http, log_format: {} },
        { ...http, concat_method: 'new_line', log_format_extra: { uri: '$uri', client_ip: 'x' } },
      ],
      { requests },
    ),
    ...casesOf(
      'http-logger',
      ['json', 'new_line'].map((concat_method) => ({ ...http, ...brief, concat_method, batch_max_size: 2 })),
      {
        masks: [['service.0.body', (body) => (typeof body === 'string' ? body.split('\n').map(parsed) : body)]],
        requests: [{ calls: 0 }, { path: '/2' }],
      },
    ),
    {
      name: "the metadata's format",
      objects: { 'plugin_metadata/http-logger': { log_format: { host: '$host' } } },
      plugins: { 'http-logger': http },
      requests: [{}],
    },
    {
      name: 'with other plugins',
      objects: { [`services/${id('s')}`]: { upstream }, ...consumer(id('ann'), { 'key-auth': { key: 'ann' } }) },
      route: { service_id: id('s') },
      plugins: {
        'http-logger': http,
        'key-auth': {},
        'proxy-rewrite': { uri: '/new?z=1', method: 'PUT', headers: { 'X-Set': '1' } },
      },
      requests: [{ path: '/old?q=1', headers: { apikey: 'ann' } }, {}],
    },
    {
      name: 'of no route',
      objects: { [`global_rules/${id('g')}`]: { plugins: { 'http-logger': http } } },
      requests: [{}],
    },
    {
      name: 'of a closed port',
      plugins: { 'http-logger': http },
      route: { upstream: { nodes: { [servers.closed.address]: 1 } } },
      requests: [{}],
    },
    ...casesOf('tcp-logger', [at(servers.tcp), { ...at(servers.tcp), ...brief }], { requests: [posted] }),
    ...casesOf('udp-logger', [at(servers.udp), { ...at(servers.udp), ...brief }], { requests: [posted] }),
    ...casesOf(
      'file-logger',
      [bodies, { ...brief, match: [[['arg_q', '==', '1']]] }].map((conf, index) => ({
        ...conf,
        path: join(tmpdir(), `${id(index)}.log`),
      })),
      ({ path }) => ({
        calls: 0,
        route: { uri: '/p' },
        objects: { [`routes/${id('lines')}`]: { uri: '/lines', upstream } },
        requests: [posted, () => linesOf(path)],
      }),
    ),
    ...casesOf(
      'syslog',
      ['tcp', 'udp'].map((sock_type) => ({ ...at(servers[sock_type]), ...brief, sock_type, flush_limit: 1 })),
      {
        masks: [
          [
            'service.0.body',
            (line) => {
              const [, priority, host, rest, entry, end] = /^(\S+) \d{4}-\S+\.\d{3}Z (\S+) (.*?) (\{.*\})(.*)$/s.exec(
                line,
              );
              return { priority, host, rest: rest.replace(/\d+/, 'PID'), entry: parsed(entry), end };
            },
          ],
        ],
        requests: [{}],
      },
    ),
    ...casesOf(
      'loki-logger',
      [
        {},
        {
          ...brief,
          tenant_id: 'shop',
          endpoint_uri: '/push',
          headers: { 'X-A': '1' },
          log_labels: { job: 'j', host: '$host', none: '$http_x_none', mixed: 'is-$status' },
        },
      ].map((conf) => ({ endpoint_addrs: [servers.service.url], batch_max_size: 1, ...conf })),
      { requests: [posted] },
    ),
    ...casesOf(
      'datadog',
      [{}, { prefer_name: false, include_path: true, include_method: true, constant_tags: ['a:b'] }].map((conf) => ({
        batch_max_size: 1,
        ...conf,
      })),
      {
        objects: {
          'plugin_metadata/datadog': { host: servers.udp.host, port: servers.udp.port, namespace: 'shop' },
          [`services/${id('s')}`]: { name: 'shop', upstream },
        },
        route: { name: 'orders', service_id: id('s') },
        masks: [['service.0.body', (text) => text.replace(/:[\d.e-]+\|(h|ms)/g, ':*|$1').split('\n')]],
        requests: [posted],
      },
    ),
    ...[
      [secrets, JSON.stringify({ a: 1, list: [{ b: 1, c: 2 }] }), 'application/json'],
      [
        [rule('body', 'a', 'regex', { ...form, regex: '\\d', value: 'x' })],
        'a=12',
        'application/x-www-form-urlencoded',
      ],
    ].map(([request, body, type]) => ({
      name: `data-mask of ${type}`,
      plugins: { 'data-mask': { request }, 'http-logger': { ...http, include_req_body: true } },
      masks: [[/request\.body$/, (text) => (text.startsWith('{') ? parsed(text) : text)]],
      requests: atPaths(['/?a=1&b=2', '/?c=3'], {
        method: 'POST',
        body,
        headers: { 'content-type': type, 'x-a': 'n123', 'x-b': '1' },
      }),
    })),
  ].map((one) => ({ calls: 1, ...one, masks: [...masks, ...(one.masks ?? [])] }));
};
