// What only shows when plugins meet.
import { expect, test } from 'vitest';
import { cacheStatuses } from '../../support/cache.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { signed } from '../../support/hmac.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

test("a cache hit has its own request's id, not the one that the upstream repeated", async () => {
  await using upstream = await startHttp(({ headers }, response) =>
    response.setHeader('X-Request-Id', `${headers['x-request-id']}-seen`).end('ok'),
  );
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-cache': {}, 'request-id': {} } });
  const headersFor = async (id) => (await gw.request('/', { headers: { 'x-request-id': id } })).headers;
  expect(await headersFor('a')).toMatchObject({ 'apisix-cache-status': 'MISS', 'x-request-id': 'a-seen' });
  expect(await headersFor('b')).toMatchObject({ 'apisix-cache-status': 'HIT', 'x-request-id': 'b' });
});

test('the cache knows a signer by its key, and keeps unverified signatures apart', async () => {
  await using upstream = await startEcho();
  const plugins = { 'proxy-cache': {}, 'hmac-auth': { anonymous_consumer: 'guest' } };
  await using gw = await startProxyTo(upstream, { plugins });
  await gw.admin.put('/consumers/guest', { username: 'guest' });
  for (const username of ['ada', 'bob']) {
    const credential = { key_id: `${username}-key`, secret_key: 'ada-secret' };
    await gw.admin.put(`/consumers/${username}`, { username, plugins: { 'hmac-auth': credential } });
  }
  const twiceBy = (keyId) => ['1', '2'].map((nonce) => signed('/', { keyId, headers: { nonce } }));
  expect(await cacheStatuses(gw, '/', twiceBy('ada-key'))).toBe('MISS HIT');
  expect(await cacheStatuses(gw, '/', twiceBy('bob-key'))).toBe('MISS HIT');
  expect(await cacheStatuses(gw, '/', twiceBy('unknown'))).toBe('MISS MISS');
});

test('a batch gets readable bodies, even if it asks for gzip', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { gzip: { types: '*' } } });
  await gw.admin.put('/routes/2', { uri: '/apisix/batch-requests', plugins: { 'public-api': {} } });
  const body = JSON.stringify({ headers: { 'Accept-Encoding': 'gzip' }, pipeline: [{ path: '/a' }] });
  const [answer] = (await gw.request('/apisix/batch-requests', { method: 'POST', body })).json;
  expect(answer.body).toContain('"url":"/a"');
  expect(upstream.requests[0].headers).not.toHaveProperty('accept-encoding');
});

test("the control API masks the secrets of a workflow's limiter", async () => {
  await using upstream = await startEcho();
  const redis = { policy: 'redis', redis_host: '127.0.0.1', redis_port: upstream.port, redis_password: 'hunter2' };
  const actions = [['limit-count', { count: 1, time_window: 60, ...redis }]];
  await using gw = await startProxyTo(upstream, { plugins: { workflow: { rules: [{ actions }] } } });
  const { text } = await gw.control('/v1/routes');
  expect(text).toContain('"redis_password":"********"');
  expect(text).not.toContain('hunter2');
});
