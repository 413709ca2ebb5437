import { expect, test } from 'vitest';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { openTap } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

test('a tap shows where a request went, and who ended it, with its secrets masked', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': { query: 'k', hide_credentials: true } } });
  await gw.admin.put('/consumers/ada', keyed('hush'));
  const { events } = await openTap(gw);
  const headers = {
    cookie: 'a=hush; hush',
    authorization: 'hush',
    'x-auth-token': 'hush',
    'x-author': 'me',
    'x-csrftoken': 'hush',
    referer: 'http://u:hush@a/',
    'sec-websocket-protocol': 'bearer, hush',
  };
  await gw.request('/a?%6b=hush&keyword=b&accessToken=hush&next=%2Fin%3Fjwt%3Dhush', { headers });
  await gw.request('/b');
  await expect
    .poll(() => events)
    .toMatchObject([
      { route: '1', consumer: 'ada', node: upstream.address, status: 200, upstream_ms: expect.any(Number) },
      { route: '1', status: 401, ended_by: 'key-auth', attempts: 0 },
    ]);
  expect(events[0].uri).toBe('/a?%6b=********&keyword=b&accessToken=********&next=********');
  expect(events[0].headers).toContainEqual(['x-author', 'me']);
  expect(JSON.stringify(events)).not.toContain('hush');
});

test('each tap gets what its filter asks for, and ends with the gateway', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { uri: '/in', plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  const taps = await Promise.all(
    ['?route=1', '?consumer=ada', '?status=4xx', '?route=1&status=401,404'].map((query) => openTap(gw, query)),
  );
  await gw.statuses('/in', [withKey('k'), {}]);
  await gw.request('/out');
  await expect
    .poll(() => taps.map(({ events }) => events.map(({ status }) => status)))
    .toEqual([[200, 401], [200], [401, 404], [401]]);
  expect((await gw.admin.gw('/tap?status=bad')).json.error_msg).toContain('`status` must be statuses such as');
  await gw.close(10_000);
  await expect.poll(() => taps[0].response.complete).toBe(true);
});

test('a reader that falls behind is told how many requests it missed', async () => {
  await using gw = await startGateway();
  const { events, response } = await openTap(gw);
  response.pause();
  const [total, headers] = [600, { padding: 'x'.repeat(30_000) }];
  await Promise.all([1, 2, 3].map(() => gw.statuses('/', Array(total / 3).fill({ headers }))));
  response.resume();
  await expect.poll(() => events.reduce((sum, { count = 1 }) => sum + count, 0), { timeout: 10_000 }).toBe(total);
  expect(events.some(({ type }) => type === 'skipped')).toBe(true);
});

test('the number of taps is bounded, and a closed one makes room', async () => {
  await using gw = await startGateway();
  const taps = await Promise.all(Array.from({ length: 16 }, () => openTap(gw)));
  expect((await gw.admin.gw('/tap')).status).toBe(429);
  taps[0].close();
  await expect.poll(async () => (await openTap(gw)).response.statusCode, { timeout: 5000 }).toBe(200);
});
