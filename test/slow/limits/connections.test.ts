// The limits in time on clients and upstreams: nothing has happened 1 ms before each, and it has 100 ms after.
import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { reallyWait, stopClock, until } from '../../support/clock.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { MIB, numbered } from '../../support/limits.ts';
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
