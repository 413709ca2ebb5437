import { expect, onTestFinished, test, vi } from 'vitest';
import { apiBreaker } from '../../../gateway/plugins/traffic/api-breaker.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAddress, startHttp } from '../../support/upstreams.ts';

const startObedient = () => startHttp(({ headers }, response) => response.writeHead(Number(headers.status)).end());
const asking = (...statuses) => statuses.map((status) => ({ headers: { status } }));

test('opens for each host and path, for longer each time, until successes in a row wipe the count out', async () => {
  await using upstream = await startObedient();
  const conf = { ...apiBreaker.example, max_breaker_sec: 50 };
  await using gw = await startProxyTo(upstream, { plugins: { 'api-breaker': conf } });
  let skipped = 0;
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => clock.mockRestore());

  expect(await gw.statuses('/a', asking(500, 200, 200, 501, 504, 200, 502, 200))).toEqual([
    500, 200, 200, 501, 504, 200, 502, 503,
  ]);
  expect(await gw.statuses('/a?other=query', asking(200))).toEqual([503]);
  expect(await gw.statuses('/b', asking(200))).toEqual([200]);
  expect((await gw.request('/a', { headers: { status: 200, host: 'other' } })).status).toBe(200);
  skipped += 2000;
  for (const seconds of [4, 8, 16, 32, 50]) {
    expect(await gw.statuses('/a', asking(500, 500, 500))).toEqual([500, 500, 500]);
    skipped += seconds * 1000 - 1500;
    expect(await gw.statuses('/a', asking(200))).toEqual([503]);
    skipped += 1500;
  }
  const recovery = [500, 500, 200, 200, 200, 500, 500, 500];
  expect(await gw.statuses('/a', asking(...recovery, 200))).toEqual([...recovery, 503]);
  skipped += 2000;
  expect(await gw.statuses('/a', asking(200))).toEqual([200]);

  // Requests that fail together are one outage.
  const held = [];
  await using slow = await startHttp((_, response) => held.push(response));
  await gw.admin.patch('/routes/1/upstream', slow.config);
  const pending = Promise.all(Array.from({ length: 9 }, () => gw.request('/c')));
  await expect.poll(() => held).toHaveLength(9);
  for (const response of held) response.writeHead(500).end();
  await pending;
  await gw.admin.patch('/routes/1/upstream', upstream.config);
  expect(await gw.statuses('/c', asking(200))).toEqual([503]);
  skipped += 2000;
  expect(await gw.statuses('/c', asking(200))).toEqual([200]);
});

test("counts a dead upstream but no plugin's answer, and answers as it is told", async () => {
  const breaker = {
    break_response_code: 429,
    break_response_body: 'später',
    break_response_headers: [
      { key: 'Content-Type', value: 'text/html' },
      { key: 'Content-Type', value: 'text/x-later' },
      { key: 'X-Who', value: '$remote_addr' },
      { key: 'X-Who', value: '$uri' },
    ],
    unhealthy: { http_statuses: [502], failures: 1 },
  };
  const limit = { count: 1, time_window: 60, rejected_code: 502 };
  await using gw = await startProxyTo(
    { config: { nodes: { [await closedAddress()]: 1 } } },
    { plugins: { 'api-breaker': breaker, 'limit-count': limit } },
  );
  expect((await gw.request('/dead')).status).toBe(502);
  expect(await gw.request('/dead')).toMatchObject({
    status: 429,
    text: 'später',
    headers: { 'content-type': 'text/x-later', 'x-who': '127.0.0.1, /dead' },
  });
  expect(await gw.statuses('/limited', [{}, {}])).toEqual([502, 502]);
  const { json } = await gw.admin.gw('/explain', { method: 'GET', url: '/dead' });
  expect(json.depends_on.join()).toContain('the breaker for this host and path is open');
});
