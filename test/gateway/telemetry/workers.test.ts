import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { KEY } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { openTap, scrape, startCollector, sumOf } from '../../support/telemetry.ts';

async function startWorkers(home, ...args) {
  const gw = await spawnGateway({ home, args: ['--workers', '2', '--admin-key', KEY, ...args] });
  const burst = (count) => Promise.all(Array.from({ length: count }, () => send(gw.proxyUrl, '/')));
  return { ...gw, admin: adminClient(gw.adminUrl, KEY), burst };
}
const requestsOf = async ({ admin }) => (await admin.gw('/usage?total=true')).json.rows[0]?.requests;

test('one scrape and one tap cover all workers, and totals outlive them', async () => {
  await using gw = await startWorkers(tempFolder());
  await gw.admin.put('/routes/1', { uri: '/', plugins: { prometheus: {}, mocking: { response_example: '$pid' } } });
  await gw.admin.put('/routes/2', { uri: '/apisix/prometheus/metrics', plugins: { 'public-api': {} } });
  const { events } = await openTap(gw, '?route=1');
  const pids = [...new Set((await gw.burst(40)).map(({ text }) => Number(text)))];
  expect([pids.length, sumOf(await scrape(gw), 'apisix_http_status'), await requestsOf(gw)]).toEqual([2, 40, 40]);
  await expect.poll(() => events).toHaveLength(40);

  for (const pid of pids) process.kill(pid, 'SIGKILL');
  await expect
    .poll(async () => (await gw.admin.gw('/status')).json.workers.filter((pid) => !pids.includes(pid)), {
      timeout: 10_000,
    })
    .toHaveLength(2);
  await gw.burst(10);
  const { text } = await send(gw.proxyUrl, '/apisix/prometheus/metrics');
  expect([sumOf(text, 'apisix_http_status'), sumOf(text, 'apisix_http_latency_count', { type: 'request' })]).toEqual([
    50, 50,
  ]);
  await expect.poll(() => events).toHaveLength(50);
});

test('a stop flushes the logs and the usage of every worker, and a crash loses only the last seconds', async () => {
  await using loki = await startCollector();
  const home = tempFolder();
  await using first = await startWorkers(home, '--access-log', '-');
  await first.admin.put('/global_rules/1', {
    plugins: { 'loki-logger': { endpoint_addrs: [loki.url], inactive_timeout: 600 } },
  });
  await first.burst(30);
  expect(await first.stop()).toBe(0);
  expect(loki.posts.flatMap(({ body }) => JSON.parse(body).streams[0].values)).toHaveLength(30);
  expect(first.output.stdout.match(/"GET \/ HTTP\/1.1" 404/g)).toHaveLength(30);

  await using second = await startWorkers(home);
  await second.burst(5);
  await sleep(6500);
  await second.stop('SIGKILL');
  await using third = await startWorkers(home);
  expect(await requestsOf(third)).toBe(35);
});
