import { expect, test, vi } from 'vitest';
import { faultInjection } from '../../../gateway/plugins/transform/fault-injection.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const inject = (gw, conf) => gw.admin.patch('/routes/1/plugins', { 'fault-injection': conf });

test('aborts the requests that `vars` and `percentage` pick', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'fault-injection': faultInjection.example } });
  const chaos = { headers: { 'x-chaos': 'on' } };
  expect(await gw.request('/zo%C3%AB', chaos)).toMatchObject({ status: 503, text: 'Injected for /zoë' });
  expect(upstream.requests).toEqual([]);
  expect((await gw.request('/')).status).toBe(200);

  const vars = [[['arg_a', '==', 1]], [['arg_b', '==', 2]]];
  await inject(gw, { abort: { http_status: 418, headers: { 'X-Path': '$uri', 'X-Count': 2 }, vars } });
  expect(await gw.request('/p?b=2')).toMatchObject({ status: 418, headers: { 'x-path': '/p', 'x-count': '2' } });
  expect((await gw.request('/p?b=1')).status).toBe(200);

  await inject(gw, { abort: { http_status: 500, percentage: 30 } });
  using random = vi.spyOn(Math, 'random');
  for (const [draw, status] of [
    [0.299, 500],
    [0.3, 200],
  ]) {
    random.mockReturnValue(draw);
    expect((await gw.request('/')).status).toBe(status);
  }

  const flat = await inject(gw, { abort: { http_status: 500, vars: [['arg_a', '==', 1]] } });
  expect(flat.json.error_msg).toMatch(/abort\.vars.*put this one in another/);
});

test('delays before it aborts, and explain does not wait', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: {} });
  await inject(gw, { delay: { duration: 0.05 }, abort: { http_status: 504 } });
  const started = performance.now();
  expect((await gw.request('/')).status).toBe(504);
  expect(performance.now() - started).toBeGreaterThan(45);

  await inject(gw, { delay: { duration: 3600, vars: [[['arg_slow', '==', 1]]] }, abort: { http_status: 504 } });
  expect((await gw.request('/')).status).toBe(504);
  const { json } = await gw.admin.gw('/explain', { method: 'GET', url: '/?slow=1' });
  expect(json.plugins).toMatchObject([{ name: 'fault-injection', result: 'answers' }]);
});
