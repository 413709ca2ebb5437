// Each count that the docs state, at the limit and one past it.
import { once } from 'node:events';
import http from 'node:http';
import { connect, constants } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { BreakerLedger } from '../../gateway/state/breakers.ts';
import { KEY, startGateway, startProxyTo } from '../support/gateway.ts';
import { startScripted } from '../support/upstreams.ts';

test.each([
  ['tap', 16],
  ['watch', 64],
])('/gw/%s may be open %i times', async (path, limit) => {
  await using gw = await startGateway();
  const statuses = [];
  while (statuses.length <= limit) {
    const request = http.get(`${gw.adminUrl}/gw/${path}`, { agent: false, headers: { 'x-api-key': KEY } });
    onTestFinished(() => request.on('error', () => {}).destroy());
    statuses.push((await once(request, 'response'))[0].on('error', () => {}).statusCode);
  }
  expect(statuses).toEqual([...Array(limit).fill(200), 429]);
});

const HTTP2 = { config: { apisix: { enable_http2: true } } };
// It answers nothing, so each stream stays open without a connection upstream.
const HOLDING = { plugins: { 'fault-injection': { delay: { duration: 600 } } } };

function openSession(gw, options = {}) {
  const session = connect(gw.url, options).on('error', () => {});
  onTestFinished(() => session.destroy());
  const roundTrip = () =>
    new Promise((resolve) => (session.destroyed ? resolve(false) : session.ping((error) => resolve(!error))));
  return { session, roundTrip };
}

test('an HTTP/2 connection has 128 streams at once', async () => {
  await using upstream = await startScripted(() => {});
  await using gw = await startProxyTo(upstream, HOLDING, HTTP2);
  // Until it has heard of the limit, a client may send more.
  const { session } = openSession(gw, { peerMaxConcurrentStreams: 200 });
  const streams = Array.from({ length: 129 }, () => session.request({}).on('error', () => {}));
  await expect.poll(() => streams.at(-1).rstCode).toBe(constants.NGHTTP2_REFUSED_STREAM);
  expect(streams.filter(({ closed }) => !closed)).toHaveLength(128);
});

test('an HTTP/2 client may reset 200 streams', async () => {
  await using upstream = await startScripted(() => {});
  await using gw = await startProxyTo(upstream, HOLDING, HTTP2);
  const { session, roundTrip } = openSession(gw);
  await once(session, 'remoteSettings');
  const goaway = once(session, 'goaway');
  async function reset(count) {
    const streams = Array.from({ length: count }, () => session.request({}).on('error', () => {}));
    // A ping may overtake what was queued with it.
    await roundTrip().then(roundTrip);
    for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
    return roundTrip().then(roundTrip);
  }
  expect([await reset(100), await reset(100)]).toEqual([true, true]);
  await reset(1);
  expect((await goaway)[0]).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
});

test('50,000 breakers with failures are kept', () => {
  const forgotten = [];
  const ledger = new BreakerLedger(({ key, openMs }) => openMs === undefined && forgotten.push(key));
  const fail = (key) => ledger.report(String(key), false, { failures: 3, successes: 1, longestOpenMs: 1000 });
  for (let key = 0; key < 50_000; key++) fail(key);
  expect(forgotten).toEqual([]);
  fail('one more');
  expect(forgotten).toEqual(['0']);
});
