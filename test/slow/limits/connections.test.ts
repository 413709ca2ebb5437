// The limits in time on clients and upstreams: nothing has happened 1 ms before each, and it has 100 ms after.

import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { metric, unfinishedUpload } from '../../support/budget.ts';
import { reallyWait, stopClock, until } from '../../support/clock.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { MIB, numbered } from '../../support/limits.ts';
import { DATA, openRawHttp2, RST_STREAM } from '../../support/raw-http2.ts';
import { listen, startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

const clock = await stopClock();
const LATE_MS = 100;
const GET = 'GET / HTTP/1.1\r\nHost: a\r\n';
/** For when another timeout would come at the same moment. */
const PATIENT = { upstream: { timeout: { connect: 600, send: 600, read: 600 } } };

/** Writes until the system's buffers are full. They grow by TCP's own timers, which are real. */
async function fill(stream) {
  const piece = Buffer.alloc(MIB);
  const writeOn = () => stream.write(piece) && writeOn();
  let drains = 0;
  stream.on('drain', () => ++drains && writeOn());
  writeOn();
  let before;
  do {
    before = drains;
    await reallyWait(500).then(clock.settle);
  } while (drains > before);
}

describe.each([
  ['by default', 60_000, () => ({})],
  ['by its setting', 7000, (name) => ({ config: { nginx_config: { http: { [name]: '7s' } } } })],
])('%s, %i ms', (_how, limitMs, optionsFor) => {
  test.each([
    ['client_header_timeout', GET, /^HTTP\/1.1 408/],
    ['client_body_timeout', `${GET}Content-Length: 9\r\n\r\nhalf`, /^HTTP\/1.1 408/],
    ['keepalive_timeout', `${GET}\r\n`, /^HTTP\/1.1 200/],
  ])('%s', async (setting, sent, answer) => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, PATIENT, optionsFor(setting));
    const client = await dial(gw.url);
    client.write(sent);
    await clock.expectAfter(limitMs, () => client.ended, LATE_MS);
    expect(client.received).toMatch(answer);
  });

  test('send_timeout', async () => {
    const responses = [];
    await using upstream = await startHttp((_request, response) => responses.push(response));
    await using gw = await startProxyTo(upstream, PATIENT, optionsFor('send_timeout'));
    (await dial(gw.url)).socket.pause().write(`${GET}\r\n`);
    await until(() => responses.length > 0);
    await fill(responses[0]);
    await clock.expectAfter(limitMs, () => upstream.sockets.size === 0, LATE_MS);
  });
});

test.each([
  ['connect', 'https', `${GET}\r\n`],
  ['send', 'http', `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${1024 * MIB}\r\n\r\n`],
  ['read', 'http', `${GET}\r\n`],
])('an upstream has 60 s to %s', async (stage, scheme, sent) => {
  await using deaf = await listen(createServer({ pauseOnConnect: true }));
  await using gw = await startProxyTo(deaf, { upstream: { scheme } });
  const client = await dial(gw.url);
  client.write(sent);
  if (stage === 'send') await fill(client.socket);
  await clock.expectAfter(60_000, () => client.received, LATE_MS);
  expect(client.received).toMatch(/^HTTP\/1.1 504/);
});

test('a response to a client that has half-closed may pause for 500 ms', async () => {
  await using upstream = await startScripted(({ write }) => write('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'));
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(`${GET}\r\n`);
  await client.until('half');
  client.socket.end();
  await clock.expectAfter(500, () => client.ended, LATE_MS);
});

test.each([
  [9999, false],
  [10_001, true],
])('an HTTP/2 client that resets 200 streams, and one more %i ms later, stays connected: %s', async (ms, stays) => {
  await using upstream = await startEcho();
  const holding = { plugins: { 'fault-injection': { delay: { duration: 600 } } } };
  await using gw = await startProxyTo(upstream, holding, { config: { apisix: { enable_http2: true } } });
  const session = connect(gw.url).on('error', () => {});
  onTestFinished(() => session.destroy());
  await once(session, 'remoteSettings');
  async function reset(count) {
    const streams = numbered(count, () => session.request({}).on('error', () => {}));
    await clock.settle();
    for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
    await clock.settle();
  }
  await reset(100);
  await reset(100);
  await clock.pass(ms);
  expect(session.destroyed).toBe(false);
  await reset(1);
  expect(!session.destroyed).toBe(stays);
});

describe('the answer to an HTTP/2 POST that exactly fills the window', () => {
  async function start(requestEnds) {
    const response = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nfull\r\n0\r\n\r\n';
    const upstream = await startScripted(({ socket }) => socket.write(response));
    // The clock stands still, so gw would wait for the rest of the body for ever.
    const plugins = { 'proxy-control': { request_buffering: false } };
    const gw = await startProxyTo(upstream, { plugins }, { config: { apisix: { enable_http2: true } } });
    onTestFinished(() => Promise.all([gw.close(), upstream.close()]));
    const client = await openRawHttp2(gw.url, 4);
    await client.post(1, requestEnds);
    return Object.assign(client, { isReset: () => client.framesOf(RST_STREAM, 1).length > 0 });
  }

  test.each([true, false])('ends once the client makes room (the request has ended: %s)', async (requestEnds) => {
    const client = await start(requestEnds);
    await clock.pass(55_000);
    await client.allow(1, 100);
    expect([client.framesOf(DATA, 1).at(-1), client.isReset()]).toEqual([{ ends: true }, false]);
  });

  test('is reset after send_timeout', async () => {
    await clock.expectAfter(60_000, (await start(true)).isReset, 1000);
  });
});

test('an upload that has stalled for 5 s gives way to one that needs its room', async () => {
  await using upstream = await startEcho();
  const plugins = { 'proxy-control': { request_buffering: true } };
  await using gw = await startProxyTo(upstream, { plugins }, { config: { gw: { max_buffered_size: '4m' } } });
  const stalled = await unfinishedUpload(gw, '/', 3 * MIB);
  await until(async () => (await metric(gw, 'buffered_bytes')) === 3 * MIB);
  const status = async () => (await gw.request('/', { method: 'POST', body: Buffer.alloc(MIB, 'x') })).status;
  await clock.pass(5000);
  expect([await status(), stalled.received]).toEqual([503, '']);
  await clock.pass(1);
  expect(await status()).toBe(200);
  await stalled.until('Retry-After');
  stalled.socket.destroy();
  await clock.pass(10_000);
});
