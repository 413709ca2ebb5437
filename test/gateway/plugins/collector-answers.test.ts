import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dropped } from '../../support/log-servers.ts';
import { startCollector } from '../../support/telemetry.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const toLoki = ({ address }, conf) => ({
  plugins: { 'loki-logger': { endpoint_addrs: [`http://${address}`], ...conf } },
});

/** Gives its first post this answer, and takes the rest. */
async function answeringOnce(status, body = '', headers = () => ({})) {
  const times = [];
  const server = await startHttp((request, response) => {
    request.resume();
    if (times.push(Date.now()) === 1) response.writeHead(status, headers()).end(body);
    else response.end();
  });
  return Object.assign(server, { times });
}

/** An ExportTraceServiceResponse. */
const partialSuccess = (rejected, text) =>
  Buffer.from([0x0a, text.length + 4, 0x08, rejected, 0x12, text.length, ...Buffer.from(text)]);

test.each([
  { name: '503', status: 503, posts: 2, lost: 0 },
  { name: '500', status: 500, posts: 1, lost: 2, logged: 'answered 500' },
  { name: 'a partial success', body: partialSuccess(1, 'too old'), posts: 1, lost: 1, logged: 'spans: too old' },
  { name: 'a warning', body: partialSuccess(0, 'use gzip'), posts: 1, lost: 0, logged: 'use gzip' },
  { name: 'JSON', body: '{"partialSuccess":{}}', posts: 1, lost: 0 },
])('two spans that get $name are sent $posts times, and $lost are lost', async (row) => {
  await using upstream = await startEcho();
  await using collector = await answeringOnce(row.status ?? 200, row.body);
  await using gw = await startProxyTo(upstream, { plugins: { opentelemetry: { sampler: { name: 'always_on' } } } });
  await gw.admin.put('/plugin_metadata/opentelemetry', {
    collector: { address: collector.address },
    batch_span_processor: { max_export_batch_size: 2 },
  });
  await gw.statuses('/', [{}, {}]);
  await expect.poll(() => collector.times).toHaveLength(row.posts);
  await expect.poll(() => dropped(gw, 'undelivered')).toBe(row.lost);
  await gw.close();
  expect([collector.times.length, gw.log().includes('cannot deliver')]).toEqual([row.posts, row.lost > 0]);
  if (row.logged) expect(gw.log()).toContain(row.logged);
});

test('Retry-After may be a date', async () => {
  let until = '';
  await using upstream = await startEcho();
  await using loki = await answeringOnce(429, '', () => {
    until = new Date(Date.now() + 1500).toUTCString();
    return { 'retry-after': until };
  });
  await using gw = await startProxyTo(
    upstream,
    toLoki(loki, { batch_max_size: 1, max_retry_count: 1, retry_delay: 0 }),
  );
  await gw.request('/');
  await expect.poll(() => loki.times).toHaveLength(2);
  expect(loki.times[1]).toBeGreaterThan(Date.parse(until) - 50);
});

test("a push stays under Loki's 4 MB when its characters take three bytes each", async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector();
  await using gw = await startProxyTo(upstream, toLoki(loki, { log_format: { note: '語'.repeat(50_000) } }));
  await gw.statuses('/', Array(30).fill({}));
  await gw.close();
  expect(loki.posts.map(({ body }) => JSON.parse(body).streams[0].values.length).sort()).toEqual([14, 14, 2]);
});

test('more labels than Loki takes by default get a warning', async () => {
  await using loki = await startCollector();
  await using gw = await startProxyTo(loki);
  const warningsFor = async (length) => {
    const log_labels = Object.fromEntries(Array.from({ length }, (_, index) => [`l${index}`, 'x']));
    return (await gw.admin.put('/routes/2', { uri: '/2', upstream: loki.config, ...toLoki(loki, { log_labels }) })).json
      .warnings;
  };
  expect([await warningsFor(15), await warningsFor(16)]).toEqual([undefined, [expect.stringContaining('over 15')]]);
});
