// One rule for every way in: each guard, over each of them.

import { expect, test } from 'vitest';
import { keyed } from '../../support/gateway.ts';
import { exchangeBytes } from '../../support/http.ts';
import { closedAtEnd } from '../../support/limits.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';
import { startWithAllWaysIn, WAYS_IN } from '../../support/ways-in.ts';

async function start() {
  const [gw, upstream, judge] = await Promise.all(
    [
      startWithAllWaysIn({ apisix: { trusted_addresses: ['192.0.2.1'] } }),
      startEcho(),
      startHttp((_request, response) => response.setHeader('X-User-Id', '7').end()),
    ].map(closedAtEnd),
  );
  await gw.admin.put('/consumers/ann', keyed('k', { username: 'ann', labels: { team: 'blue' } }));
  const routes = {
    open: {},
    keyed: { plugins: { 'key-auth': {}, 'attach-consumer-label': { headers: { 'X-Team': '$team' } } } },
    judged: { plugins: { 'forward-auth': { uri: `http://${judge.address}`, upstream_headers: ['X-User-Id'] } } },
    function: { plugins: { 'key-auth': {}, 'azure-functions': { function_uri: `http://${upstream.address}` } } },
    pipeline: { plugins: { 'key-auth': {}, 'pipeline-request': { nodes: [{ url: `http://${upstream.address}` }] } } },
    office: { plugins: { 'ip-restriction': { whitelist: ['192.0.2.7'] } } },
    people: { plugins: { 'ua-restriction': { denylist: ['bot'] } } },
    blocked: { plugins: { 'uri-blocker': { block_rules: ['secret'] } } },
  };
  for (const [id, route] of Object.entries(routes))
    await gw.admin.put(`/routes/${id}`, { uri: `/${id}`, upstream: upstream.config, enable_websocket: true, ...route });
  await gw.admin.put('/routes/rest', { uri: '/*', upstream: upstream.config });
  await gw.admin.put('/routes/staff', {
    uri: '/staff',
    vars: [['http_x_role', '==', 'admin']],
    plugins: { 'key-auth': {} },
    upstream: upstream.config,
  });
  return { gw, upstream };
}

const spellings = (...names) =>
  Object.fromEntries(names.flatMap((name) => [name, name.replaceAll('-', '_')].map((each) => [each, 'forged'])));
const ADDRESSES = spellings('X-Real-IP', 'X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto', 'Forwarded');
const CONSUMER = spellings('X-Consumer-Username', 'X-Consumer-Custom-ID', 'X-Credential-Identifier');

/** The path, what the client forges, and what the upstream must get. */
const VOUCHED = [
  ['/open', ADDRESSES, { 'x-real-ip': '127.0.0.1' }],
  ['/keyed', { ...CONSUMER, ...spellings('X-Team') }, { 'x-consumer-username': 'ann', 'x-team': 'blue' }],
  ['/judged', spellings('X-User-Id'), { 'x-user-id': '7' }],
  ['/function', { ...ADDRESSES, ...CONSUMER }, { 'x-real-ip': '127.0.0.1', 'x-consumer-username': 'ann' }],
  ['/pipeline', { ...ADDRESSES, ...CONSUMER }, { 'x-real-ip': '127.0.0.1', 'x-consumer-username': 'ann' }],
];

const REFUSED = [
  ['/keyed', {}, 401],
  ['/keyed', { 'X-Consumer-Username': 'ann' }, 401],
  ['/open/../keyed', {}, 401],
  ['/%6beyed', {}, 401],
  ['//keyed', {}, 401],
  ['/../keyed', {}, 400],
  ['/staff', { 'X-Role': 'admin' }, 401],
  ['/staff', { X_Role: 'admin' }, 401],
  ['/office', { 'X-Real-IP': '192.0.2.7', X_Forwarded_For: '192.0.2.7' }, 403],
  ['/people', { 'User-Agent': 'bot' }, 403],
  ['/blocked?secret', {}, 403],
];

test.each(Object.keys(WAYS_IN))('over %s, no header gets through that only the gateway may write', async (way) => {
  const { gw, upstream } = await start();
  for (const [path, forged, vouched] of VOUCHED) {
    const request = { path, method: 'GET', headers: { ...forged, apikey: 'k', x_other: 'kept' } };
    expect(await WAYS_IN[way](gw, request), path).toBe(200);
    const { headers } = upstream.requests.at(-1);
    expect(headers, path).toMatchObject({ ...vouched, x_other: 'kept' });
    expect(
      Object.entries(headers).filter(([, value]) => value.includes('forged')),
      path,
    ).toEqual([]);
  }
});

test.each(Object.keys(WAYS_IN))('over %s, each guard refuses', async (way) => {
  const { gw, upstream } = await start();
  for (const [path, headers, status] of REFUSED)
    expect(await WAYS_IN[way](gw, { path, method: 'GET', headers }), `${path} ${Object.keys(headers)}`).toBe(status);
  expect(upstream.requests).toEqual([]);
});

test('a trailer cannot bring what a header may not', async () => {
  const { gw, upstream } = await start();
  const chunked = (path, trailers) =>
    exchangeBytes(
      gw.url,
      `POST ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n${trailers}\r\n`,
    );
  await chunked('/open', 'X_Real_IP: forged\r\nX-Sum: 1\r\n');
  await chunked('/judged', 'X-User-Id: forged\r\n');
  expect(upstream.requests.slice(-2).map(({ trailers }) => trailers)).toEqual([{ 'x-sum': '1' }, {}]);
});
