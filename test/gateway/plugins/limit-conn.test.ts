import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startHttp } from '../../support/upstreams.ts';

async function startHolding() {
  const held = [];
  return Object.assign(
    await startHttp(({ url }, response) => (url.startsWith('/hold') ? held.push(response) : response.end())),
    { held },
  );
}
const limited = (upstream, conf, route = {}) =>
  startProxyTo(upstream, { plugins: { 'limit-conn': { default_conn_delay: 1000, ...conf } }, ...route });
const statusOf =
  (gw, path = '/') =>
  async () =>
    (await gw.request(path)).status;

async function hold(gw, query = '') {
  const { socket } = await dial(gw.url);
  socket.write(`GET /hold${query} HTTP/1.1\r\nHost: a\r\n\r\n`);
  return socket;
}

test.each([
  ['is answered', (response) => response.end()],
  ['loses its upstream', (response) => response.destroy()],
  ['loses its client', (_response, client) => client.resetAndDestroy()],
  ['times out', () => {}],
])('a slot comes back when its request %s', async (how, end) => {
  await using upstream = await startHolding();
  const timeout = { connect: 5, send: 5, read: how === 'times out' ? 1.5 : 60 };
  await using gw = await limited(upstream, { conn: 1, burst: 0 }, { timeout });
  const client = await hold(gw);
  await expect.poll(() => upstream.held).toHaveLength(1);
  expect(await gw.statuses('/', [{}, {}])).toEqual([503, 503]);
  end(upstream.held[0], client);
  await expect.poll(statusOf(gw)).toBe(200);
});

test('the burst is delayed, and one that leaves meanwhile frees its slot', async () => {
  await using upstream = await startHolding();
  await using gw = await limited(upstream, { conn: 1, burst: 1 });
  await hold(gw);
  await expect.poll(() => upstream.held).toHaveLength(1);
  const waiting = await hold(gw);
  expect([await statusOf(gw)(), upstream.held.length]).toEqual([503, 1]);
  waiting.resetAndDestroy();
  upstream.held[0].end();
  await gw.admin.get('/routes');
  await expect.poll(statusOf(gw)).toBe(200);
});

test('the first `conn` of the burst wait one delay, and the next wait two', async () => {
  await using upstream = await startHolding();
  await using gw = await limited(upstream, { conn: 3, burst: 4, default_conn_delay: 0.7 });
  for (let count = 0; count < 7; count++) await hold(gw);
  await expect.poll(() => upstream.held.length, { interval: 10, timeout: 10_000 }).toBeGreaterThan(3);
  // A timer set now fires after the rest of the first delay's, and before those of the second.
  await new Promise((resolve) => setTimeout(resolve, 350));
  expect(upstream.held).toHaveLength(6);
});

test('each rule whose key has a value applies, and a refusal keeps no slot of another', async () => {
  await using upstream = await startHolding();
  const rules = [
    { conn: '${arg_most ?? 2}', burst: 0, key: '$arg_team' },
    { conn: 1, burst: 0, key: '$arg_user' },
  ];
  await using gw = await limited(upstream, { rules });
  await hold(gw, '?team=t&user=a');
  await expect.poll(() => upstream.held).toHaveLength(1);
  const statuses = [];
  for (const query of ['team=t&user=a', 'team=t&user=b', 'team=t&most=1', 'team=t&most=x', ''])
    statuses.push(await statusOf(gw, `/?${query}`)());
  expect(statuses).toEqual([503, 200, 503, 500, 500]);
});
