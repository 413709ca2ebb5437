import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { grpcWeb } from '../../../gateway/plugins/transform/grpc-web/index.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { listen } from '../../support/upstreams.ts';

const BINARY = 'application/grpc-web+proto';
const TEXT = 'application/grpc-web-text';
const codec = { requestDeserialize: String, responseSerialize: Buffer.from };

async function start(conf = grpcWeb.example) {
  const streams = [];
  const server = new grpc.Server();
  const service = {
    greet: { path: '/t.Talk/Greet', ...codec },
    follow: { path: '/t.Talk/Follow', responseStream: true, ...codec },
  };
  server.addService(service, {
    greet({ request }, done) {
      const metadata = grpc.Metadata.fromHttp2Headers({ checksum: 'abc' });
      if (request === 'fail') done({ code: grpc.status.NOT_FOUND, details: 'no zoë', metadata });
      else done(null, `hello ${request}`, metadata);
    },
    follow(call) {
      streams.push(call);
      call.sendMetadata(grpc.Metadata.fromHttp2Headers({ topic: call.request }));
    },
  });
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
  onTestFinished(() => server.forceShutdown());
  const config = { scheme: 'grpc', nodes: { [`127.0.0.1:${port}`]: 1 } };
  const route = { uri: '/web/*', plugins: { 'grpc-web': conf } };
  const gw = await startProxyTo({ config }, route, { config: { apisix: { enable_http2: true } } });
  return Object.assign(gw, { streams });
}

function frame(message) {
  const bytes = Buffer.concat([Buffer.alloc(5), Buffer.from(message)]);
  bytes.writeUInt32BE(bytes.length - 5, 1);
  return bytes;
}

/** The messages as text, and the trailers as an object. */
function framesOf(body, type) {
  const pieces = type === TEXT ? String(body).split(/(?<==)(?!=)/) : [];
  let bytes = type === TEXT ? Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'base64'))) : body;
  const frames = [];
  for (; bytes.length > 0; bytes = bytes.subarray(5 + bytes.readUInt32BE(1))) {
    const text = String(bytes.subarray(5, 5 + bytes.readUInt32BE(1)));
    const fields = [...text.matchAll(/^(.+?):(.*)\r\n/gm)].map((match) => match.slice(1));
    frames.push(bytes[0] === 0x80 ? Object.fromEntries(fields) : text);
  }
  return frames;
}

async function open(gw, path, type, message) {
  const request = http.request(gw.url, { path, method: 'POST', agent: false, headers: { 'content-type': type } });
  // Text goes in two padded pieces, as the protocol allows.
  const pieces = [frame(message).subarray(0, 4), frame(message).subarray(4)];
  for (const piece of pieces) request.write(type === TEXT ? piece.toString('base64') : piece);
  return (await once(request.on('error', () => {}).end(), 'response'))[0];
}

async function call(gw, path, type, message) {
  const response = await open(gw, path, type, message);
  const frames = framesOf(Buffer.concat(await response.toArray()), type);
  return { status: response.statusCode, headers: response.headers, trailers: response.trailers, frames };
}

const OK = expect.objectContaining({ 'grpc-status': '0', checksum: 'abc' });

test.each([BINARY, TEXT])('%s: calls, errors and streams end with their trailers in the body', async (type) => {
  await using gw = await start();
  const greeting = await call(gw, '/web/t.Talk/Greet', type, 'zoë');
  expect(greeting).toMatchObject({ status: 200, frames: ['hello zoë', OK], headers: { 'content-type': type } });
  expect(greeting.trailers).toEqual({});
  const long = 'abcdefg'.repeat(50_000);
  expect((await call(gw, '/web/t.Talk/Greet', type, long)).frames).toEqual([`hello ${long}`, OK]);

  const failure = await call(gw, '/web/t.Talk/Greet', type, 'fail');
  expect(failure.frames).toEqual([{ 'grpc-status': '5', 'grpc-message': 'no%20zo%C3%AB', checksum: 'abc' }]);
  expect([failure.status, failure.headers['grpc-status']]).toEqual([200, undefined]);

  const stream = await open(gw, '/web/t.Talk/Follow', type, 'news');
  expect(stream.headers.topic).toBe('news');
  const chunks = [];
  stream.on('data', (chunk) => chunks.push(chunk));
  const hasSeen = (...frames) =>
    vi.waitFor(() => expect(framesOf(Buffer.concat(chunks), type)).toEqual(frames), { interval: 5 });
  gw.streams[0].write('one');
  await hasSeen('one');
  gw.streams[0].write('two');
  gw.streams[0].emit('error', { code: grpc.status.ABORTED, details: 'enough' });
  await hasSeen('one', 'two', { 'grpc-status': '10', 'grpc-message': 'enough' });

  (await open(gw, '/web/t.Talk/Follow', type, 'news')).socket.resetAndDestroy();
  await once(gw.streams[1], 'cancelled');
});

test('the route decides where the method starts, over HTTP/2 too', async () => {
  await using gw = await start();
  const session = http2.connect(gw.url);
  onTestFinished(() => session.destroy());
  const stream = session.request({ ':method': 'POST', ':path': '/web/t.Talk/Greet?a=1', 'content-type': BINARY });
  expect(framesOf(Buffer.concat(await stream.end(frame('h2')).toArray()))).toEqual(['hello h2', OK]);

  for (const [uri, path, status, plugins] of [
    ['/*', '/t.Talk/Greet', '0'],
    ['/web*', '/web/t.Talk/Greet', '0'],
    ['/web/t.Talk/*', '/web/t.Talk/Greet', '0'],
    ['/web/t.Talk/Greet', '/web/t.Talk/Greet', '0'],
    ['/hi/*', '/hi/there', '0', { 'proxy-rewrite': { uri: '/t.Talk/Greet' } }],
    ['/web/*', '/web/around/t.Talk/Greet', '12'],
    ['/t.Open/*', '/t.Open/t.Talk/Greet', '12'],
  ]) {
    await gw.admin.patch('/routes/1', { uri, plugins: { 'proxy-rewrite': null, ...plugins } });
    expect([uri, (await call(gw, path, BINARY, 'a')).frames.at(-1)['grpc-status']]).toEqual([uri, status]);
  }
});

test('answers preflights and bad requests, all readable from another origin', async () => {
  await using gw = await start({ ...grpcWeb.example, max_req_body_size: 20 });
  const cors = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'grpc-message,grpc-status' };
  const post = (type, body, headers) => ({ method: 'POST', body, headers: { 'content-type': type, ...headers } });
  const preflight = {
    'access-control-allow-methods': 'POST',
    'access-control-allow-headers': grpcWeb.example.cors_allow_headers,
  };
  for (const [options, status, headers] of [
    [{ method: 'OPTIONS' }, 204, preflight],
    [{ method: 'GET' }, 405],
    [post('application/json', '{}'), 400],
    [post(TEXT, 'AAAA*AAA'), 400],
    [post(TEXT, 'AAAAA'), 400],
    [post(BINARY, frame('a'.repeat(16))), 413],
    [post(`${TEXT}; charset=utf-8`, 'AAAAAAA=\n'), 200],
  ]) {
    expect(await gw.request('/web/t.Talk/Greet', options)).toMatchObject({ status, headers: { ...cors, ...headers } });
  }

  await gw.admin.patch('/routes/1', { plugins: { cors: { allow_origins: 'https://shop.test' } } });
  for (const [origin, allowed] of [['https://shop.test', 'https://shop.test'], ['https://other.test']]) {
    const { headers } = await gw.request('/web/t.Talk/Greet', post(BINARY, frame('a'), { origin }));
    expect(headers['access-control-allow-origin']).toBe(allowed);
  }
});

test('an upstream that gives no status is no success, and one that is down is a 502', async () => {
  const server = http2.createServer((_, response) =>
    response.writeHead(200, { 'content-type': 'application/grpc' }).end(frame('a')),
  );
  await using upstream = await listen(server);
  await using gw = await startProxyTo(upstream, { plugins: { 'grpc-web': {} }, upstream: { scheme: 'grpc' } });
  expect((await call(gw, '/t.Talk/Greet', BINARY, '')).frames).toMatchObject(['a', { 'grpc-status': '13' }]);
  await upstream.close();
  const down = await gw.request('/t.Talk/Greet', { method: 'POST', headers: { 'content-type': BINARY } });
  expect(down).toMatchObject({ status: 502, json: { error_msg: '502 Bad Gateway' } });
});
