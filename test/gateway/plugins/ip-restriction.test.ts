import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test.each([
  [{ whitelist: ['::1', '127.0.0.0/8'] }, 200],
  [{ whitelist: ['192.0.2.1'] }, 403],
  [{ blacklist: ['192.0.2.1'] }, 200],
  [{ blacklist: ['127.0.0.1'], response_code: 404 }, 404],
])('%j answers %i, whatever the client says of itself', async (conf, status) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'ip-restriction': conf } });
  const headers = { 'x-forwarded-for': '192.0.2.1', 'x-real-ip': '192.0.2.1' };
  expect((await gw.request('/', { headers })).status).toBe(status);
});
