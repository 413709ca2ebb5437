// The loggers' limits in docs/observability.md and on their own pages, at each and one past it.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stopClock, until } from '../../support/clock.ts';
import { tempFolder } from '../../support/folders.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { ANSWERING, closedAtEnd, flood, KIB, MIB, numbered } from '../../support/limits.ts';
import { dropped, startUdpSink } from '../../support/log-servers.ts';
import { startCollector } from '../../support/telemetry.ts';
import { startHttp } from '../../support/upstreams.ts';

const clock = await stopClock();
const HANGS = () => undefined;
const times = (count, path = '/') => Array(count).fill(path);

/** An entry of `size` bytes on a route with an id of one byte, and more by the length of the request's query. */
function formatOf(size, letter = 'x') {
  const room = size - JSON.stringify({ a: '', route_id: '1' }).length;
  const width = Buffer.byteLength(letter);
  return { a: `${letter.repeat(Math.floor(room / width))}${'x'.repeat(room % width)}$args` };
}

const addRoute = (gw, id, plugins) =>
  gw.admin.put(`/routes/${id}`, { uri: `/${id === 1 ? '' : id}`, plugins: { ...ANSWERING, ...plugins } });

/** The collector closes first, so that the gateway's last flush need not wait for a clock that has stopped. */
async function startLogging(conf = {}, statusFor = undefined) {
  const gw = await closedAtEnd(startGateway());
  const collector = await closedAtEnd(startCollector(statusFor));
  const plugins = { 'http-logger': { uri: collector.url, timeout: 600, log_format: formatOf(30), ...conf } };
  await addRoute(gw, 1, plugins);
  return { gw, plugins, posts: collector.posts };
}

async function turnedAway(gw) {
  await clock.pass(1000);
  return dropped(gw, 'backlog');
}

test.each([
  { what: '1,000 entries', conf: {}, below: times(999), full: times(1000) },
  ...['x', '語'].map((letter) => ({
    what: `2 MiB of ${letter}`,
    conf: { log_format: formatOf(MIB - 1, letter) },
    below: ['/', '/?x'],
    full: ['/?x', '/?x'],
  })),
])('a batch goes once it has $what', async ({ conf, below, full }) => {
  const [waiting, sending] = [await startLogging(conf), await startLogging(conf)];
  await flood(waiting.gw, below);
  await flood(sending.gw, full);
  await until(() => sending.posts.length > 0);
  await clock.settle();
  expect([waiting.posts.length, JSON.parse(sending.posts[0].body).length]).toEqual([0, full.length]);
});

test("the access log's batch goes once it has 2 MiB, in bytes", async () => {
  async function logging(paths) {
    const access_log = join(tempFolder(), 'access.log');
    // With its line break, 512 KiB less a byte, and then the query.
    const http = {
      access_log,
      access_log_format: `${'語'.repeat((512 * KIB - 2) / 3)}$args`,
      access_log_format_escape: 'json',
    };
    await flood(await closedAtEnd(startGateway({ config: { nginx_config: { http } } })), paths);
    return () => statSync(access_log).size;
  }
  const [waiting, written] = [await logging(['/', ...times(3, '/?x')]), await logging(times(4, '/?x'))];
  await until(() => written() === 2 * MIB);
  expect(waiting()).toBe(0);
});

test("datadog's batch goes with the entry that brings it to 2 MiB, in bytes", async () => {
  const { port, received } = await startUdpSink();
  await using gw = await startGateway({ config: { plugin_attr: { datadog: { max_message_size: 65_000 } } } });
  await gw.admin.put('/plugin_metadata/datadog', { port });
  // An entry has five metrics, each with 60 kB of tags.
  await addRoute(gw, 1, { datadog: { constant_tags: Array(100).fill('語'.repeat(200)) } });
  await flood(gw, times(6)).then(clock.settle);
  expect(received).toHaveLength(0);
  await gw.request('/').then(clock.settle);
  const sent = received.length;
  // Datagrams go with pauses between them.
  await until(() => clock.pass(1000).then(() => received.length === 35));
  expect(sent).toBeGreaterThan(0);
});

test.each([512 * KIB, 512 * KIB + 1])('of bodies of %i bytes, 512 KiB are logged', async (size) => {
  await using upstream = await startHttp(async (request, response) =>
    response.end(Buffer.concat(await request.toArray())),
  );
  await using collector = await startCollector();
  const conf = { uri: collector.url, batch_max_size: 1, include_req_body: true, include_resp_body: true };
  await using gw = await startProxyTo(upstream, { plugins: { 'http-logger': conf } });
  const { text } = await gw.request('/', { method: 'POST', body: 'x'.repeat(size) });
  await until(() => collector.posts.length > 0);
  const [{ request, response }] = [JSON.parse(collector.posts[0].body)].flat();
  expect([text.length, request.body.length, response.body.length]).toEqual([size, 512 * KIB, 512 * KIB]);
});

test('a batch goes 5 s after its last entry', async () => {
  const { gw, posts } = await startLogging();
  await gw.request('/');
  await clock.expectAfter(5000, () => posts.length > 0);
});

test('a batch goes 60 s after its first entry', async () => {
  const { gw, posts } = await startLogging();
  for (let second = 0; second < 56; second += 4) await gw.request('/').then(() => clock.pass(4000));
  await gw.request('/');
  await clock.expectAfter(4000, () => posts.length > 0);
});

test('file-logger writes within 50 ms', async () => {
  await using gw = await startGateway();
  const path = join(tempFolder(), 'requests.log');
  await addRoute(gw, 1, { 'file-logger': { path } });
  await gw.request('/');
  await clock.expectAfter(50, () => existsSync(path));
});

test('4 batches are on their way at once', async () => {
  const { gw, posts } = await startLogging({ batch_max_size: 1 }, HANGS);
  const postsAfter = (count) =>
    flood(gw, times(count))
      .then(clock.settle)
      .then(() => posts.length);
  expect([await postsAfter(4), await postsAfter(1)]).toEqual([4, 4]);
});

test('8,192 entries of a rule wait', async () => {
  const { gw } = await startLogging({}, HANGS);
  await flood(gw, times(8192));
  expect(await turnedAway(gw)).toBe(0);
  await gw.request('/');
  expect(await turnedAway(gw)).toBe(1);
});

test("64 MiB of a plugin's entries wait, whatever their rules", async () => {
  const { gw, plugins } = await startLogging({ log_format: formatOf(512 * KIB) }, HANGS);
  await addRoute(gw, 2, plugins);
  await flood(gw, [...times(64), ...times(64, '/2')]);
  expect(await turnedAway(gw)).toBe(0);
  await gw.request('/');
  expect(await turnedAway(gw)).toBe(1);
});

test('the pauses between retries double up to a minute', async () => {
  const { gw, posts } = await startLogging({ batch_max_size: 1, max_retry_count: 8 }, () => 503);
  await gw.request('/');
  await until(() => posts.length > 0);
  for (const [retry, seconds] of [1, 2, 4, 8, 16, 32, 60, 60].entries())
    await clock.expectAfter(seconds * 1000, () => posts.length > retry + 1);
  await clock.pass(60_000);
  expect([posts.length, await dropped(gw, 'undelivered')]).toEqual([9, 1]);
});

test.each([
  ['zipkin', (url) => [{ endpoint: url, sample_ratio: 1 }, undefined]],
  ['opentelemetry', (url) => [{ sampler: { name: 'always_on' } }, { collector: { address: url } }]],
])('%s tries a batch three more times', async (plugin, confFor) => {
  const gw = await closedAtEnd(startGateway());
  const { url, posts } = await closedAtEnd(startCollector(() => 503));
  const [conf, metadata] = confFor(url);
  if (metadata) await gw.admin.put(`/plugin_metadata/${plugin}`, metadata);
  await addRoute(gw, 1, { [plugin]: conf });
  await gw.request('/');
  await until(() => clock.pass(1000).then(() => dropped(gw, 'undelivered')));
  expect(posts).toHaveLength(4);
});

test('a gateway that stops gives its loggers 5 s', async () => {
  const { gw, posts } = await startLogging({}, HANGS);
  await gw.request('/');
  const closing = gw.close();
  await until(() => posts.length > 0);
  await clock.expectAfter(5000, () => gw.log().includes('stopping with entries unsent'));
  await closing;
});

test.each([
  { what: 'two entries share 8 kB', entry: 3998, paths: ['/', '/?x'], datagrams: [8000] },
  { what: 'two entries do not share a byte more', entry: 3998, paths: ['/?x', '/?x'], datagrams: [4001, 4001] },
  {
    what: 'an entry fills a datagram, and one more byte shortens it',
    entry: 65_505,
    paths: ['/?x', '/'],
    datagrams: [65_507, 65_507],
  },
])('udp-logger: $what', async ({ entry, paths, datagrams }) => {
  const { port, received } = await startUdpSink();
  await using gw = await startGateway();
  await addRoute(gw, 1, { 'udp-logger': { host: '127.0.0.1', port, log_format: formatOf(entry) } });
  await flood(gw, paths);
  await until(() => clock.pass(5000).then(() => received.length >= datagrams.length));
  await clock.settle();
  expect(received.map(({ length }) => length)).toEqual(datagrams);
});

test("the gateway's own log takes 200 lines a second", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/*', upstream: { nodes: {} } });
  async function loggedFor(count) {
    const before = gw.log().length;
    await flood(
      gw,
      numbered(count - 1, (index) => `/${index}`),
    );
    await clock.pass(999);
    await gw.request('/last');
    await clock.pass(1);
    return gw.log().slice(before).trimEnd().split('\n');
  }
  await clock.pass(1000);
  const [whole, cut] = [await loggedFor(200), await loggedFor(201)];
  expect([whole.length, whole.at(-1)]).toEqual([200, expect.stringContaining('/last')]);
  expect(cut.slice(199)).toEqual([expect.stringContaining('/199'), expect.stringContaining('dropped=1')]);
});
