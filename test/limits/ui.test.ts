// The limits in docs/ui.md, at each and one past it.
import { expect, test } from 'vitest';
import { CommandLog } from '../../tui/commands/log.ts';
import { Traffic } from '../../tui/session/traffic.ts';
import { startGateway, startProxyTo } from '../support/gateway.ts';
import { flood, KIB, numbered } from '../support/limits.ts';
import { openUi } from '../support/ui.ts';
import { startHttp } from '../support/upstreams.ts';

test('the terminal must be 40x10', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw);
  const isTooSmall = (width, height) => Object.assign(ui.size, { width, height }) && ui.screen().includes('gw needs');
  expect([isTooSmall(40, 10), isTooSmall(39, 10), isTooSmall(40, 9)]).toEqual([false, true, true]);
});

test.each([
  [64 * KIB, false],
  [64 * KIB + 1, true],
])('the console, with a body of %i bytes, cuts it: %s', async (size, isCut) => {
  await using upstream = await startHttp((_request, response) => response.end(Buffer.alloc(size)));
  await using gw = await startProxyTo(upstream);
  const ui = await openUi(gw, { width: 200, height: 50 });
  ui.press('r', 'enter');
  await ui.shows('200 OK');
  expect(ui.screen().includes('Cut short')).toBe(isCut);
});

test('the live list keeps 1,000 requests', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw, { width: 160 });
  ui.press('l');
  await expect.poll(async () => (await gw.request('/early')) && ui.screen()).toContain('GET /early');
  // No more at once than a tap takes.
  async function send(paths) {
    await flood(gw, paths);
    await ui.shows(`GET ${paths.at(-1)} `);
  }
  await send(['/first']);
  for (let batch = 0; batch < 10; batch++) await send(numbered(batch ? 100 : 99, (index) => `/${batch}/${index}`));
  expect(ui.press('/', ['first'], 'enter')).toContain('GET /first');
  await gw.request('/one-more');
  await expect.poll(ui.screen).not.toContain('GET /first');
});

test('the command log keeps 200 actions', () => {
  const log = new CommandLog();
  const oldestAfter = (action) => log.add(String(action), () => []) ?? log.entries.at(-1).title;
  expect(numbered(201, oldestAfter).slice(-2)).toEqual(['0', '1']);
});

test('the charts keep three minutes', () => {
  const traffic = new Traffic();
  const oldestAfter = (second) => {
    traffic.take({ total: [second, 0, 0, 0], routes: [], consumers: [] });
    return traffic.seconds[0].requests;
  };
  expect(numbered(181, oldestAfter).slice(-2)).toEqual([0, 1]);
});
