// Each count that the docs state, at the limit and one past it.
import { once } from 'node:events';
import http from 'node:http';
import { connect, constants } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { BreakerLedger } from '../../gateway/state/breakers.ts';
import { cacheStatuses, filesIn, startOrigin } from '../support/cache.ts';
import { tempFolder } from '../support/folders.ts';
import { KEY, startGateway, startProxyTo } from '../support/gateway.ts';
import { ANSWERING, FORM, numbered, posting, serving, statusOf, testPairs } from '../support/limits.ts';
import { startScripted } from '../support/upstreams.ts';

const VALIDATING = { plugins: { 'request-validation': { body_schema: {} } } };
const pageStatus = async (gw, size) => (await gw.admin.get(`/routes?page_size=${size}`)).status;
const UPLOADS = JSON.stringify({
  openapi: '3.1.0',
  info: { title: 'Uploads', version: '1' },
  paths: { '/': { post: { requestBody: { content: { 'multipart/form-data': { schema: { type: 'object' } } } } } } },
});

testPairs([
  { what: 'a page that is too short', limit: 9, outcomes: [400, 200], attempt: pageStatus },
  { what: 'the longest page', limit: 500, outcomes: [200, 400], attempt: pageStatus },
  {
    what: 'levels of validated JSON',
    limit: 128,
    outcomes: [200, 400],
    attempt: (gw, levels) =>
      statusOf(gw, VALIDATING, posting('application/json', '['.repeat(levels) + ']'.repeat(levels))),
  },
  {
    what: 'fields of a validated form',
    limit: 10_000,
    outcomes: [200, 400],
    attempt: (gw, count) =>
      statusOf(gw, VALIDATING, posting(FORM, numbered(count, (index) => `f${index}=1`).join('&'))),
  },
  {
    what: 'parts of a validated body',
    limit: 10_000,
    outcomes: [200, 400],
    attempt(gw, count) {
      const parts = numbered(count, (index) => `--b\r\nContent-Disposition: form-data; name="f${index}"\r\n\r\n1\r\n`);
      const request = posting('multipart/form-data; boundary=b', `${parts.join('')}--b--\r\n`);
      return statusOf(gw, { plugins: { 'oas-validator': { spec: UPLOADS } } }, request);
    },
  },
  {
    what: 'calls within calls',
    limit: 8,
    outcomes: [200, 508],
    attempt: async (gw, depth) =>
      statusOf(
        gw,
        { plugins: { 'forward-auth': { uri: await serving('') } } },
        { headers: { 'x-gw-call-depth': depth - 1 } },
      ),
  },
  {
    what: 'near misses that are shown',
    limit: 20,
    outcomes: [20, 20],
    async attempt(gw, count) {
      const value = { uri: '/', methods: ['POST'], plugins: ANSWERING };
      await gw.admin.gw('/apply', { edits: numbered(count, (id) => ({ kind: 'route', id: `r${id}`, value })) });
      return (await gw.admin.gw('/explain', { method: 'GET', url: '/' })).json.near_misses.length;
    },
  },
]);

test('a disk zone has one entry for each 512 bytes of memory_size', async () => {
  await using origin = await startOrigin();
  const zone = { name: 'disk_cache_one', memory_size: 8 * 512, disk_size: '1m', disk_path: tempFolder() };
  const config = { apisix: { proxy_cache: { cache_ttl: '1h', zones: [zone] } } };
  await using gw = await startProxyTo(origin, { plugins: { 'proxy-cache': {} } }, { config });
  const lookUp = (entry) => cacheStatuses(gw, `/${entry}`, [{}]);
  for (const status of ['MISS', 'HIT'])
    for (let entry = 0; entry < 8; entry++) expect(await lookUp(entry)).toBe(status);
  expect([await lookUp(8), await lookUp(8), filesIn(zone.disk_path).length]).toEqual(['MISS', 'HIT', 8]);
});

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
