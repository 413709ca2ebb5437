import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

const checkedBy = (upstream, { address }, conf = {}, options = {}) =>
  startProxyTo(upstream, { plugins: { 'forward-auth': { uri: `http://${address}/check?v=1`, ...conf } } }, options);
const bytes = (text) => Buffer.from(text).toString('latin1');

test('the service learns what was asked, and no more than it is meant to', async () => {
  await using service = await startEcho();
  await using upstream = await startEcho();
  const request_headers = ['Authorization', 'X-Forwarded-Uri', 'Connection', 'Content-Length'];
  await using gw = await checkedBy(upstream, service, { request_headers, extra_headers: { Tenant: '$arg_t' } });
  const headers = { authorization: 'a', cookie: 'c', host: 'shop.example', 'x-forwarded-uri': '/public' };
  expect((await gw.request('/a?t=7', { method: 'POST', body: 'cart', headers })).json.body).toBe('cart');
  const [asked] = service.requests;
  expect([asked.method, asked.url, asked.headers.cookie]).toEqual(['GET', '/check?v=1', undefined]);
  expect(asked.headers).toMatchObject({
    authorization: 'a',
    tenant: '7',
    'x-forwarded-proto': 'http',
    'x-forwarded-method': 'POST',
    'x-forwarded-host': 'shop.example',
    'x-forwarded-uri': '/a?t=7',
    'x-forwarded-for': '127.0.0.1',
  });
});

test("the verdict's headers reach the upstream or the client, and a client cannot supply them", async () => {
  await using service = await startHttp(({ headers: { authorization } }, response) => {
    if (authorization)
      response.writeHead(204, authorization === 'zoe' ? { 'x-user-id': bytes('zoë'), other: 1 } : {}).end();
    else
      response
        .writeHead(302, { location: '/login', 'set-cookie': ['a=1', 'b=2'], 'content-type': 'text/html', other: 1 })
        .end('go');
  });
  await using upstream = await startEcho();
  const conf = {
    request_headers: ['Authorization'],
    upstream_headers: ['X-User-ID'],
    client_headers: ['Location', 'Set-Cookie'],
  };
  await using gw = await checkedBy(upstream, service, conf);
  for (const authorization of ['zoe', 'nameless'])
    await gw.request('/', { headers: { authorization, 'x-user-id': 'root', X_User_ID: 'root' } });
  expect(upstream.requests.map(({ headers }) => [headers['x-user-id'], headers.x_user_id, headers.other])).toEqual([
    [bytes('zoë'), undefined, undefined],
    [undefined, undefined, undefined],
  ]);
  const { status, text, headers } = await gw.request('/');
  expect([status, text, headers.location, headers['set-cookie'], headers['content-type'], headers.other]).toEqual([
    302,
    'go',
    '/login',
    ['a=1', 'b=2'],
    'text/html',
    undefined,
  ]);
});

test('a GET check does not wait for the upload; a POST check gets it, up to a limit', async () => {
  await using service = await startEcho();
  await using upstream = await startEcho();
  await using gw = await checkedBy(upstream, service);
  const client = await dial(gw.url);
  client.socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000000\r\n\r\nstart');
  await expect.poll(() => upstream.sockets.size).toBe(1);
  client.socket.destroy();
  await gw.admin.patch('/routes/1', { plugins: { 'forward-auth': { request_method: 'POST', max_req_body_size: 4 } } });
  expect((await gw.request('/', { method: 'PUT', body: 'cart' })).json.body).toBe('cart');
  expect(service.requests.at(-1)).toMatchObject({ method: 'POST', body: 'cart' });
  expect((await gw.request('/', { method: 'PUT', body: 'carts' })).status).toBe(413);
});

test('a service that is down or slow refuses, unless degradation is allowed', async () => {
  await using silent = await startHttp(() => {});
  await using upstream = await startEcho();
  for (const service of [{ address: await closedAddress() }, silent]) {
    const conf = { timeout: 300, status_on_error: 503, upstream_headers: ['user'], extra_headers: { t: '$arg_t' } };
    await using gw = await checkedBy(upstream, service, conf);
    expect([(await gw.request('/')).status, gw.log()]).toEqual([503, expect.stringContaining(service.address)]);
    await gw.admin.patch('/routes/1', { plugins: { 'forward-auth': { allow_degradation: true } } });
    const { status, json } = await gw.request('/', { headers: { user: 'root' } });
    expect([status, json.headers.user, (await gw.request('/?t=%0a')).status]).toEqual([200, undefined, 403]);
  }
});

test.each([
  ['hangs up on a body', ({ socket }) => socket.destroy()],
  ['refuses at great length', (_request, response) => response.writeHead(403).end(Buffer.alloc(2e6))],
  ['refuses, and then stalls', (_request, response) => response.writeHead(403).write('n')],
])('a service that %s is not down', async (_how, answer) => {
  await using service = await startHttp(answer);
  await using upstream = await startEcho();
  await using gw = await checkedBy(upstream, service, {
    request_method: 'POST',
    allow_degradation: true,
    timeout: 1000,
  });
  expect((await gw.request('/', { method: 'POST', body: 'cart' })).status).toBe(403);
});

test('a verdict counts though the service closes without reading a large body', async () => {
  // In a thread, so that it closes while the gateway is writing.
  const service = new Worker(
    `const server = require('node:net').createServer((socket) => socket.on('error', () => {}).once('data', () =>
      socket.write('HTTP/1.1 200 OK\\r\\nContent-Length: 0\\r\\n\\r\\n', () => socket.destroy())));
    server.listen(0, '127.0.0.1', () => require('node:worker_threads').parentPort.postMessage(server.address().port));`,
    { eval: true },
  );
  onTestFinished(() => service.terminate());
  const [port] = await once(service, 'message');
  await using upstream = await startHttp((request, response) => request.resume().on('end', () => response.end()));
  await using gw = await checkedBy(upstream, { address: `127.0.0.1:${port}` }, { request_method: 'POST' });
  const requests = Array(10).fill({ method: 'POST', body: Buffer.alloc(12e6) });
  expect(await gw.statuses('/', requests)).toEqual(Array(10).fill(200));
});

test('a timeout of over a minute is refused', async () => {
  await using gw = await startGateway();
  const put = (timeout) =>
    gw.admin.tryPut('/routes/1', { uri: '/', plugins: { 'forward-auth': { uri: 'http://127.0.0.1:1', timeout } } });
  expect([(await put(60_000)).status, (await put(60_001)).status]).toEqual([201, 400]);
});

test('the service may be a route of the same gateway, but not the same route', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.patch('/routes/1', {
    plugins: { 'forward-auth': { uri: `${gw.url}/auth`, allow_degradation: true } },
  });
  expect(await gw.statuses('/', [{}, { headers: { 'x-gw-call-depth': '-1e9' } }])).toEqual([508, 508]);
  await gw.admin.put('/routes/auth', { uri: '/auth', plugins: { mocking: { response_example: '' } } });
  expect((await gw.request('/')).status).toBe(200);
});

test.skipIf(lacks('openssl'))('a certificate is checked unless ssl_verify is off, and aliases apply', async () => {
  await using service = await startEcho('auth', certificate('auth'));
  await using upstream = await startEcho();
  const aliases = new Map([['auth.test:443', { host: '127.0.0.1', port: service.port }]]);
  await using gw = await checkedBy(upstream, {}, { uri: 'https://auth.test/', ssl_verify: false }, { aliases });
  expect([(await gw.request('/')).status, service.requests[0].headers.host]).toEqual([200, 'auth.test']);
  await gw.admin.patch('/routes/1', { plugins: { 'forward-auth': { ssl_verify: true } } });
  expect((await gw.request('/')).status).toBe(403);
});
