// The plugins that ask another service about a request, or have it answer.

import { once } from 'node:events';
import { createServer } from 'node:net';
import { ABSENT, ANY, common, differs, inRules, isEncodedFormOf, onPath, statuses } from './differences.js';
import { atPaths, casesOf, consumer, randomTarget } from './inputs.js';

const TYPE = { 'Content-Type': 'text/html; charset=utf-8' };

/** A service that says yes at the first bytes, and closes. */
async function startHasty() {
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', () => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n', () => socket.destroy())),
  );
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function forwardAuth({ random, servers, early }) {
  const uri = `${servers.service.url}/check?k=1`;
  const headers = {
    authorization: 'Bearer a',
    cookie: 'a=1',
    'x-a': ['1', '2'],
    'x-user': 'root',
    'x-forwarded-uri': '/forged',
    'content-type': 'application/json',
    host: 'Shop.test:81',
  };
  const verdict = (status, more) => ({
    headers,
    service: {
      status,
      headers: { ...TYPE, 'X-User': 'ann', 'X-Two': ['1', '2'], Location: '/login', 'Set-Cookie': ['a=1', 'b=2'] },
      body: 'why',
      ...more,
    },
  });
  const requests = [
    {},
    ...[200, 204, 302, 401, 500].map((status) => verdict(status)),
    verdict(200, { headers: {} }),
    verdict(403, { body: '' }),
    { ...verdict(200), method: 'POST', body: '{}' },
    { ...verdict(200), method: 'PUT', body: '{}', chunked: true },
    { service: { close: true } },
  ];
  return [
    ...casesOf('forward-auth', [{ uri }], {
      requests: atPaths(['/a//b/../%61', ...random.times(12, () => randomTarget(random))]),
    }),
    ...casesOf(
      'forward-auth',
      [
        {
          uri,
          request_headers: ['Authorization', 'cookie', 'X-A', 'X-None', 'X-Forwarded-Uri'],
          upstream_headers: ['X-User', 'x-two'],
          client_headers: ['Location', 'Set-Cookie'],
        },
        {
          uri,
          request_method: 'POST',
          request_headers: ['Host', 'X-User'],
          extra_headers: { 'X-User': '$remote_addr', 'X-None': '$http_x_none', 'X-Forwarded-Method': 'ANY' },
          client_headers: ['Content-Type'],
          status_on_error: 503,
        },
      ],
      { requests },
    ),
    ...casesOf(
      'forward-auth',
      [{ uri: servers.closed.url }, { uri: servers.closed.url, allow_degradation: true, upstream_headers: ['X-User'] }],
      { requests: [{ headers }] },
    ),
    ...casesOf('forward-auth', [{ uri: early, request_method: 'POST' }], {
      requests: [{ method: 'POST', body: Buffer.alloc(12e6) }],
      known: [statuses('an answer that the service gives before it has read the body', 403, 200)],
    }),
    ...casesOf('forward-auth', [{ uri, timeout: 100, allow_degradation: true }], {
      requests: [{ service: { delay: 400 } }, { service: { close: true } }],
    }),
    ...casesOf('forward-auth', [{ uri, request_method: 'POST', max_req_body_size: 12e6 }], {
      requests: [12e6, 12e6 + 1].map((size) => ({ method: 'POST', body: Buffer.alloc(size) })),
    }),
  ];
}

function opa({ id, servers, upstream }) {
  const conf = { host: servers.service.url, policy: 'shop/orders' };
  const answer = (body, status) => ({ headers: { 'x-role': 'root' }, service: { status: status ?? 200, body } });
  const masks = [[/\.(timestamp|port|remote_port|create_time|update_time|modifiedIndex)$/, (value) => typeof value]];
  const results = [
    { allow: true },
    { allow: true, headers: { 'X-Role': 'admin', 'X-Other': '1' } },
    { allow: false },
    {},
    { allow: 'yes' },
    { allow: false, reason: 'no', status_code: 302, headers: { Location: '/login', 'X-Two': ['1', '2'] } },
    { reason: { why: 'no' }, status_code: 401 },
  ];
  const allowed = { service: { body: { result: results[0] } } };
  return [
    ...casesOf('opa', [conf, { ...conf, send_headers_upstream: ['X-Role'] }], {
      masks,
      requests: [
        ...results.map((result) => answer({ result })),
        answer({}),
        answer('text'),
        answer({ message: 'x' }, 500),
        { service: { close: true } },
        {
          ...allowed,
          method: 'POST',
          body: 'x',
          path: '/a%20b?c=1&c=2&d&e=x+y',
          headers: { 'X-A': ['1', '2'], host: 'shop.test:81' },
        },
      ],
    }),
    {
      name: 'opa with the route, the service and the consumer',
      objects: {
        [`services/${id('s')}`]: { name: 'shop', upstream },
        ...consumer(id('ann'), { 'key-auth': { key: 'ann' } }, { labels: { a: 'b' } }),
      },
      route: { service_id: id('s'), name: 'orders', labels: { c: 'd' } },
      plugins: { 'key-auth': {}, opa: { ...conf, with_route: true, with_service: true, with_consumer: true } },
      masks,
      requests: [{ ...allowed, headers: { apikey: 'ann' } }],
    },
  ];
}

function functions({ servers }) {
  const function_uri = `${servers.service.url}/run`;
  const requests = [
    {},
    { path: '/a/b%20c?d=x%20y' },
    { method: 'POST', body: 'x', headers: { 'x-a': ['1', '2'], 'x-functions-key': 'own', 'x-api-key': 'own' } },
    { service: { status: 404, headers: { ...TYPE, 'X-B': ['1', '2'] } } },
    { service: { close: true } },
  ];
  const masks = [
    [/x-amz-date$/, /\d{6}Z/],
    ['service.0.headers.authorization', /Signature=\w{64}/],
  ];
  return [
    ...casesOf(
      'azure-functions',
      [{ function_uri }, { function_uri: `${function_uri}?code=1`, authorization: { apikey: 'key', clientid: 'id' } }],
      {
        objects: { 'plugin_metadata/azure-functions': { master_apikey: 'master', master_clientid: 'boss' } },
        requests,
      },
    ),
    ...casesOf(
      'aws-lambda',
      [
        { function_uri, authorization: { apikey: 'key' } },
        { function_uri, authorization: { iam: { accesskey: 'id', secretkey: 'secret' } } },
      ],
      { masks, requests },
    ),
  ];
}

const CHECK = '`forward-auth` sends an encoded `X-Forwarded-Uri`';
const FUNCTION = 'A mirror and a cloud function get `X-Real-IP`';
const SIGNS = '`aws-lambda` with `iam` always signs';
const isFunction = inRules(/function_uri/);

export const known = [
  ...common,
  differs(CHECK, 'service.0.headers.x-forwarded-uri', ANY, isEncodedFormOf),
  differs(CHECK, 'service.0.headers.x-a', '1', ['1', '2']),
  differs(CHECK, 'service.0.headers.content-type', ABSENT, 'application/json'),
  differs(CHECK, 'headers.content-type', /^text\/plain/, TYPE['Content-Type'], inRules(/forward-auth/)),
  differs(CHECK, 'upstream.0.headers.x-user', 'root', ABSENT, inRules(/allow_degradation/)),
  statuses('`opa` takes only `allow: true`', 200, 403, ({ request }) => request.service.body.result.allow === 'yes'),
  differs(
    'APISIX sends its merged working copies',
    /^service\.0\.body\.input\.(route\.uri|consumer\.(auth_conf|modifiedIndex)|\w+\.plugins\..*)$/,
    ANY,
    ANY,
  ),
  differs(FUNCTION, /^service\.0\.headers\.x-(real-ip|forwarded-for)$/, ABSENT, '127.0.0.1', isFunction),
  differs(FUNCTION, 'service.0.url', /^\/run\/\??$/, /^\/run(\?code=1)?$/),
  statuses(FUNCTION, 503, 200, (seen) => isFunction(seen) && onPath(/%20/)(seen)),
  differs(
    SIGNS,
    'service.0.headers.authorization',
    /x-forwarded/,
    (own, other) => own === other.replace(/;x-forwarded-\w+/g, ''),
  ),
  // APISIX cannot sign a repeated header.
  statuses(SIGNS, 500, 200, inRules(/"iam"/)),
];

export default async (context) => {
  const early = await startHasty();
  return [forwardAuth, opa, functions].flatMap((cases) => cases({ ...context, early }));
};
