import { expect, test } from 'vitest';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const limit = (conf) => ({ plugins: { 'limit-count': { count: 1, time_window: 60, ...conf } } });
const from = (user) => ({ headers: { user } });

test('the quota is counted down in headers, and a refusal has the configured status and message', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit({ count: 2, rejected_code: 429, rejected_msg: 'Später' }));
  expect((await gw.request('/')).headers).toMatchObject({
    'x-ratelimit-limit': '2',
    'x-ratelimit-remaining': '1',
    'x-ratelimit-reset': '60',
  });
  await gw.request('/');
  expect(await gw.request('/')).toMatchObject({
    status: 429,
    json: { error_msg: 'Später' },
    headers: { 'x-ratelimit-remaining': '0' },
  });
});

test('concurrent requests get exactly the quota', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit({ count: 40 }));
  await Promise.all(Array.from({ length: 120 }, () => gw.request('/')));
  expect(upstream.requests).toHaveLength(40);
});

test('the quota comes back with the next window', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit({ time_window: 1 }));
  await expect.poll(async () => (await gw.request('/')).status).toBe(503);
  await expect.poll(async () => (await gw.request('/')).status).toBe(200);
});

test.each([
  [{ key: 'http_user' }, [200, 503, 200, 200, 503]],
  [{ key_type: 'var_combination', key: '$http_user $http_none' }, [200, 503, 200, 200, 503]],
  [{ key_type: 'constant', key: 'all' }, [200, 503, 503, 503, 503]],
])('%j counts a, a, b and two without a user as %j', async (conf, statuses) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit(conf));
  expect(await gw.statuses('/', [from('a'), from('a'), from('b'), {}, {}])).toEqual(statuses);
});

test('counters survive other edits, start afresh with new settings, and are shared only within a group', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit());
  const next = async (path = '/') => (await gw.request(path)).status;
  await next();
  await gw.admin.patch('/routes/1', { desc: 'edited' });
  await gw.admin.put('/routes/2', { uri: '/2', upstream: upstream.config, ...limit() });
  expect([await next(), await next('/2')]).toEqual([503, 200]);
  for (const id of [1, 2]) await gw.admin.patch(`/routes/${id}`, limit({ group: 'both' }));
  expect([await next(), await next('/2')]).toEqual([200, 503]);
});

test("a consumer group's quota is shared by its members; a consumer's is its own", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumer_groups/g', limit({ count: 2 }));
  for (const name of ['a', 'b']) await gw.admin.put(`/consumers/${name}`, keyed(name, { group_id: 'g' }));
  await gw.admin.put('/consumers/c', keyed('c', { group_id: 'g', ...limit() }));
  expect(await gw.statuses('/', [...'abacc'].map(withKey))).toEqual([200, 200, 503, 200, 503]);
});

test('a request must pass each rule that applies to it', async () => {
  await using upstream = await startEcho();
  const rules = [
    { key: '$http_user', count: 1, time_window: 60, header_prefix: 'User' },
    { key: '${http_team}', count: '${http_quota ?? 5}', time_window: 60 },
  ];
  await using gw = await startProxyTo(upstream, { plugins: { 'limit-count': { rules } } });
  const { headers } = await gw.request('/', { headers: { user: 'a', team: 't' } });
  expect(headers).toMatchObject({ 'x-user-ratelimit-remaining': '0', 'x-2-ratelimit-remaining': '4' });
  const team = (quota) => ({ headers: { team: 't', quota } });
  expect(await gw.statuses('/', [from('a'), team('2'), team('2'), team('many'), {}])).toEqual([
    503, 200, 503, 500, 500,
  ]);
  await gw.admin.patch('/routes/1/plugins/limit-count/allow_degradation', 'true');
  expect((await gw.request('/')).status).toBe(200);
});

test('the headers can be renamed by metadata, or left out', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, limit({ count: 9 }));
  const quotaHeaders = async () =>
    Object.keys((await gw.request('/')).headers).filter((name) => /quota|limit/.test(name));
  await gw.admin.put('/plugin_metadata/limit-count', { limit_header: 'Quota' });
  expect(await quotaHeaders()).toEqual(['quota', 'x-ratelimit-remaining', 'x-ratelimit-reset']);
  await gw.admin.patch('/routes/1', limit({ show_limit_quota_header: false }));
  expect(await quotaHeaders()).toEqual([]);
});
