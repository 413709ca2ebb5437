import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { startPrometheus } from '../support/daemons.ts';
import { startProxyTo } from '../support/gateway.ts';
import { lacks } from '../support/programs.ts';
import { scrape } from '../support/telemetry.ts';
import { startHttp } from '../support/upstreams.ts';

const ODD_NAME = 'a "b"\\c\né';

test.skipIf(lacks('prometheus'))('a real Prometheus reads counts, quantiles and odd names', async () => {
  await using upstream = await startHttp((_request, response) => setTimeout(() => response.end(), 25));
  await using gw = await startProxyTo(upstream, { name: ODD_NAME, plugins: { prometheus: { prefer_name: true } } });
  await gw.statuses('/', [{}, {}, {}]);

  const { stderr, stdout } = spawnSync('promtool', ['check', 'metrics'], {
    input: await scrape(gw),
    encoding: 'utf8',
  });
  // Its only complaints are about names that APISIX has fixed.
  expect(
    (stderr + stdout)
      .trim()
      .split('\n')
      .map((line) => /^(\w+) .*"_total" suffix$/.exec(line)?.[1]),
  ).toEqual(['apisix_bandwidth', 'apisix_http_requests_total', 'apisix_http_status']);

  const prometheus = await startPrometheus(gw.metricsUrl);
  await expect
    .poll(() => prometheus.query('sum by (code, route) (apisix_http_status)'), { timeout: 30_000, interval: 200 })
    .toEqual([{ code: '200', route: ODD_NAME, value: 3 }]);
  const [{ value }] = await prometheus.query(
    'histogram_quantile(0.5, sum by (le) (apisix_http_latency_bucket{type="upstream"}))',
  );
  expect(value).toBeGreaterThan(20);
});
