import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const as = (user) => ({ headers: { user } });

test('each key gets one request and its burst; with nodelay, at once', async () => {
  await using upstream = await startEcho();
  const conf = {
    rate: 0.001,
    burst: 2,
    nodelay: true,
    key: 'http_user',
    rejected_code: 429,
    rejected_msg: 'slow down',
  };
  await using gw = await startProxyTo(upstream, { plugins: { 'limit-req': conf } });
  expect(await gw.statuses('/', ['a', 'a', 'a', 'a', 'b'].map(as))).toEqual([200, 200, 200, 429, 200]);
  expect((await gw.request('/', as('a'))).json).toEqual({ error_msg: 'slow down' });
});

test('without nodelay, the burst waits for its turn', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {
    plugins: { 'limit-req': { rate: 0.001, burst: 1, key: 'remote_addr' } },
  });
  await gw.request('/');
  const { status } = await Promise.race([gw.request('/'), gw.request('/')]);
  expect([status, upstream.requests.length]).toEqual([503, 1]);
});

test('the bucket drains', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {
    plugins: { 'limit-req': { rate: 2, burst: 0, key: 'remote_addr' } },
  });
  const status = async () => (await gw.request('/')).status;
  await expect.poll(status).toBe(503);
  await expect.poll(status).toBe(200);
});
