import { expect, test } from 'vitest';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { exchangeBytes } from '../../support/http.ts';
import { scrape, sumOf } from '../../support/telemetry.ts';
import { closedAddress, startEcho } from '../../support/upstreams.ts';

const counting = (conf = {}, more = {}) => ({ ...more, plugins: { prometheus: conf, ...more.plugins } });
const attributes = (prometheus) => ({ config: { plugin_attr: { prometheus } } });

test('bandwidth is the bytes on the wire', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, counting());
  const request = 'POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 5\r\n\r\nhello';
  const response = await exchangeBytes(gw.url, request);
  const text = await scrape(gw);
  expect(['ingress', 'egress'].map((type) => sumOf(text, 'apisix_bandwidth', { type }))).toEqual([
    request.length,
    response.length,
  ]);
});

test('a request counts once, wherever the plugin is, and says who answered', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, counting({}, { plugins: { 'key-auth': {} } }));
  await gw.admin.put('/global_rules/1', counting({}, { plugins: { 'uri-blocker': { block_rules: ['^/no'] } } }));
  await gw.admin.put('/consumers/ada', keyed('k', counting()));
  await gw.admin.put('/routes/2', { uri: '/down', upstream: { nodes: { [await closedAddress()]: 1 } } });
  await gw.statuses('/', [withKey('k'), {}]);
  await gw.request('/no');
  await gw.request('/down');
  const text = await scrape(gw);
  const sources = { 200: 'upstream', 401: 'apisix', 403: 'apisix', 502: 'nginx' };
  for (const [code, response_source] of Object.entries(sources))
    expect(sumOf(text, 'apisix_http_status', { code, response_source }), code).toBe(1);
  expect([sumOf(text, 'apisix_http_status'), sumOf(text, 'apisix_http_requests_total')]).toEqual([4, 4]);
  expect(text).toMatch(/^apisix_node_info\{hostname=".+",version="3\.18\.0"\} 1$/m);
});

test('the series of a deleted route or consumer go', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, counting({}, { plugins: { 'key-auth': {} } }));
  await gw.admin.put('/consumers/ada', keyed('k'));
  await gw.statuses('/', [withKey('k'), {}]);
  expect(await scrape(gw)).toContain('consumer="ada"');
  await gw.admin.delete('/consumers/ada');
  expect(await scrape(gw)).not.toContain('consumer="ada"');
  await gw.request('/');
  expect(sumOf(await scrape(gw), 'apisix_http_status', { route: 1 })).toBe(2);
  await gw.admin.delete('/routes/1');
  expect(await scrape(gw)).not.toContain('route="1"');
});

test('over the cap, requests still count, in one overflow series', async () => {
  await using upstream = await startEcho();
  const metrics = { http_status: { extra_labels: [{ tenant: '$arg_t' }] } };
  await using gw = await startProxyTo(upstream, counting(), attributes({ max_series: 10, metrics }));
  for (let tenant = 0; tenant < 30; tenant++) await gw.request(`/?t=${tenant}`);
  const text = await scrape(gw);
  expect(text.match(/^apisix_http_status/gm)).toHaveLength(6);
  expect([
    sumOf(text, 'apisix_http_status', { code: 200 }),
    sumOf(text, 'apisix_http_status', { tenant: '__overflow__' }),
  ]).toEqual([30, 25]);
  expect(sumOf(text, 'apisix_nginx_metric_errors_total')).toBe(25);
  expect((await gw.admin.gw('/doctor')).json.findings).toMatchObject([{ code: 'too-many-series' }]);
});

test('the path, the prefix, the buckets and expiry follow plugin_attr', async () => {
  await using upstream = await startEcho();
  const settings = {
    export_uri: '/m',
    metric_prefix: 'x_',
    default_buckets: [9000, 7],
    metrics: { bandwidth: { expire: 1 } },
  };
  await using gw = await startProxyTo(upstream, counting(), attributes(settings));
  await gw.admin.put('/routes/2', { uri: '/m', plugins: { 'public-api': {} } });
  await gw.request('/');
  const { text } = await gw.request('/m');
  expect([...new Set(text.match(/le="[^"]+"/g))]).toEqual(['le="7"', 'le="9000"', 'le="+Inf"']);
  expect([text.includes('x_bandwidth{'), (await fetch(gw.metricsUrl)).status]).toEqual([true, 404]);
  const metricsUrl = new URL('/m', gw.metricsUrl);
  await expect.poll(() => scrape({ metricsUrl }), { timeout: 5000, interval: 250 }).not.toContain('x_bandwidth{');
  expect(await scrape({ metricsUrl })).toContain('x_http_status{');
});
