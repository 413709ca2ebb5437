import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_RESETS, MAX_STREAMS } from '../../../gateway/http/http2-connection.ts';
import { certificate } from '../../support/certificates.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

const h2c = (http = {}) => ({ config: { apisix: { enable_http2: true }, nginx_config: { http } } });

function open(url, options) {
  const session = connect(url, options).on('error', () => {});
  onTestFinished(() => session.destroy());
  return session;
}

async function ask(session, headers, body) {
  const stream = session.request(headers, { endStream: body === undefined });
  if (body !== undefined) stream.end(body);
  let trailers;
  stream.on('trailers', (received) => (trailers = received));
  const [head] = await once(stream, 'response');
  const text = Buffer.concat(await stream.toArray()).toString();
  return { status: head[':status'], head, text, trailers };
}

test('cleartext HTTP/2 shares the port with HTTP/1.1, unless it is turned off', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { host: 'shop.example' });
  const headers = {
    ':method': 'POST',
    ':path': '/a?b',
    ':authority': 'shop.example',
    cookie: ['a=1', 'b=2'],
    'x-text': 'caf\xe9',
  };
  const body = 'x'.repeat(3_000_000);
  expect(JSON.parse((await ask(open(gw.url), headers, body)).text)).toMatchObject({
    url: '/a?b',
    body,
    headers: { host: 'shop.example', cookie: 'a=1; b=2', 'x-text': 'caf\xe9', 'x-forwarded-proto': 'http' },
  });
  expect((await gw.request('/', { headers: { host: 'shop.example' } })).status).toBe(200);
  await using plain = await startProxyTo(upstream, {}, { config: { apisix: { enable_http2: false } } });
  await expect(ask(open(plain.url), {})).rejects.toThrow();
});

test.skipIf(lacks('openssl'))('over TLS it is chosen by ALPN', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { vars: [['server_protocol', '==', 'HTTP/2.0']] });
  const pair = certificate('shop.example');
  await gw.admin.put('/ssls/1', { sni: 'shop.example', ...pair });
  const session = open(`https://127.0.0.1:${gw.portOf('https')}`, { servername: 'shop.example', ca: pair.cert });
  expect(JSON.parse((await ask(session, {})).text).headers['x-forwarded-proto']).toBe('https');
});

test("an HTTP/1.1 response's repeated headers, trailers and lack of a body come through", async () => {
  await using upstream = await startHttp((request, response) => {
    const headers = { 'set-cookie': ['a=1', 'b=2'], etag: ['"1"', '"2"'], 'keep-alive': 'timeout=5' };
    response.writeHead(Number(request.url.slice(1)), headers).write('body');
    response.addTrailers({ checksum: 'abc' });
    response.end();
  });
  await using gw = await startProxyTo(upstream, {}, h2c());
  const session = open(gw.url);
  expect(await ask(session, { ':path': '/200' })).toMatchObject({
    text: 'body',
    head: { 'set-cookie': ['a=1', 'b=2'] },
    trailers: { checksum: 'abc' },
  });
  for (const headers of [{ ':path': '/200', ':method': 'HEAD' }, { ':path': '/204' }, { ':path': '/304' }]) {
    expect((await ask(session, headers)).text).toBe('');
  }
});

test.each([
  [{ ':path': '/a#b' }, undefined, 400],
  [{ ':authority': 'a.example', host: 'b.example' }, undefined, 400],
  [{ ':path': '/../a' }, undefined, 400],
  [{ ':method': 'POST' }, 'x'.repeat(2000), 413],
  [{ ':method': 'POST', 'content-length': 2000 }, 'x'.repeat(2000), 413],
])('%j is refused, and the connection lives on', async (headers, body, status) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, h2c({ client_max_body_size: '1k' }));
  const session = open(gw.url);
  expect([(await ask(session, headers, body)).status, upstream.requests]).toEqual([status, []]);
  expect((await ask(session, {})).status).toBe(200);
});

test('a response that is cut short resets its stream', async () => {
  await using upstream = await startScripted(({ socket }) => {
    socket.write('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n');
    setTimeout(() => socket.end(), 50);
  });
  await using gw = await startProxyTo(upstream, {}, h2c());
  await expect(ask(open(gw.url), {})).rejects.toThrow('INTERNAL_ERROR');
});

test.each(['stream', 'session'])(
  'an upload whose %s is destroyed does not look whole, and the upstream is released',
  async (what) => {
    let fromGateway;
    await using upstream = await startScripted((connection) => (fromGateway = connection));
    await using gw = await startProxyTo(upstream, {}, h2c());
    const session = open(gw.url);
    const stream = session.request({ ':method': 'POST' }).on('error', () => {});
    stream.write('half');
    await expect.poll(() => fromGateway?.received).toContain('half');
    ({ stream, session })[what].destroy(new Error('gone'));
    expect(await fromGateway.untilClosed()).toMatch(/half\r\n$/);
  },
);

test('a stream that is not read holds its upstream back, and no other stream', async () => {
  let flooding;
  await using upstream = await startHttp((request, response) => {
    if (request.url === '/flood') flooding = response.end(Buffer.alloc(100e6));
    else response.end('ok');
  });
  await using gw = await startProxyTo(upstream, {}, h2c());
  const session = open(gw.url);
  await once(session.request({ ':path': '/flood' }), 'response');
  await sleep(700);
  expect([(await ask(session, {})).text, flooding.writableFinished]).toEqual(['ok', false]);
});

test('streams at once are capped, and a client that resets too many is cut off', async () => {
  await using upstream = await startScripted(() => {});
  await using gw = await startProxyTo(upstream, {}, h2c());
  const session = open(gw.url);
  expect((await once(session, 'remoteSettings'))[0].maxConcurrentStreams).toBe(MAX_STREAMS);
  const goaway = once(session, 'goaway');
  const roundTrip = () => new Promise((resolve) => session.ping(resolve));
  let resets = 0;
  for (; !session.destroyed && !session.closed && resets < 2 * MAX_RESETS; resets++) {
    const stream = session.request({}).on('error', () => {});
    await roundTrip();
    stream.close(constants.NGHTTP2_CANCEL);
  }
  expect([(await goaway)[0], resets > MAX_RESETS]).toEqual([constants.NGHTTP2_ENHANCE_YOUR_CALM, true]);
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test('an idle session is closed, a stalled body gets 408, and stopping lets a stream finish', async () => {
  const paths = [];
  await using upstream = await startHttp((request, response) => {
    paths.push(request.url);
    request.resume().on('end', () => setTimeout(() => response.end('late'), 400));
  });
  await using gw = await startProxyTo(upstream, {}, h2c({ keepalive_timeout: '200ms', client_body_timeout: '200ms' }));
  const idle = open(gw.url);
  await ask(idle, {});
  await once(idle, 'close');
  expect((await once(open(gw.url).request({ ':method': 'POST' }).resume(), 'response'))[0][':status']).toBe(408);

  const answer = ask(open(gw.url), { ':path': '/last' });
  await expect.poll(() => paths, { interval: 5 }).toContain('/last');
  await gw.close(2000);
  expect((await answer).text).toBe('late');
});
