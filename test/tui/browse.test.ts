import { expect, test } from 'vitest';
import { kindNames } from '../../src/resources/kinds.ts';
import { KIND_TABS } from '../../tui/resources/tabs.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi } from '../support/ui.ts';
import { startEcho } from '../support/upstreams.ts';

const QUOTA = { 'limit-count': { count: 9, time_window: 60 } };

async function withRoutes(count) {
  const gw = await startGateway();
  for (let id = 1; id <= count; id++) await gw.admin.put(`/routes/${id}`, { uri: `/path-${id}`, upstream: NOWHERE });
  return gw;
}

test('it opens on the routes, and every kind is one key away', async () => {
  await using gw = await withRoutes(1);
  const ui = await openUi(gw);
  expect(ui.screen()).toMatch(/\[1 Routes\].*› 1 +\/path-1/s);
  for (const kind of kindNames) expect(ui.press(KIND_TABS[kind].key)).toContain(`━ ${KIND_TABS[kind].title} ━`);
  expect(ui.press(']')).toContain('[1 Routes]');
});

test('the keys move, page and filter, and the footer names those that work', async () => {
  await using gw = await withRoutes(30);
  const ui = await openUi(gw, { width: 80, height: 24 });
  expect(ui.press('j', 'down', 'j', 'k')).toContain('3 of 30');
  expect(ui.press('G')).toMatch(/› 30 .*30 of 30/s);
  expect(ui.press('g', 'pagedown')).toContain('8 of 30');
  const filtering = ui.press('/', ['path-2']);
  expect(filtering).toMatch(/› 2 .*1 of 11/s);
  expect(filtering).not.toContain('n new');
  expect(ui.press(['q'])).toContain('Nothing matches');
  expect(ui.press('backspace', '5', 'enter')).toMatch(/1 of 1 .*n new/s);
  expect(ui.press('esc')).toContain('25 of 30');
  expect(ui.seen.hasQuit).toBe(false);
  expect(ui.press('?')).toMatch(/E +edit as YAML/);
  ui.press('q');
  expect(ui.seen.hasQuit).toBe(true);
});

test("a route's detail has its chain with sources, its nodes with health, and its traffic", async () => {
  await using upstream = await startEcho();
  await using gw = await startGateway();
  const checks = { active: { unhealthy: { tcp_failures: 1 } } };
  await gw.admin.put('/upstreams/web', { nodes: { ...upstream.config.nodes, ...NOWHERE.nodes }, checks });
  await gw.admin.put('/services/shop', { upstream_id: 'web', plugins: { 'key-auth': {}, ...QUOTA } });
  await gw.admin.put('/global_rules/all', { plugins: { prometheus: {} } });
  await gw.admin.put('/routes/1', {
    uri: '/a',
    service_id: 'shop',
    plugins: { ...QUOTA, cors: { _meta: { disable: true } } },
  });
  const ui = await openUi(gw, { width: 160 });
  await ui.shows(
    /key-auth +from service shop.*limit-count +its own, over service shop.*prometheus +from global rule all.*○ cors +off/s,
  );
  await gw.statuses('/a', [{}, {}, {}]);
  await ui.shows(/3 requests, mean .* 4xx 3/);
  await ui.shows(/127\.0\.0\.1:1 +✗ unhealthy/);
  expect(ui.screen()).toContain('● healthy');

  expect(ui.press('enter', 'enter')).toMatch(/━ service shop ━.*Used by +route 1/s);
  expect(ui.press('j', 'j', 'enter')).toMatch(/━ upstream web ━.*Used by +service shop/s);
  expect(ui.press('esc', 'esc')).toContain('━ route 1 ━');
});

test('changes made elsewhere appear, and the cursor stays on its object', async () => {
  await using gw = await withRoutes(3);
  const ui = await openUi(gw);
  ui.press('j');
  await gw.admin.delete('/routes/1');
  await gw.admin.put('/routes/2', { uri: '/moved', upstream: NOWHERE });
  await ui.shows(/› 2 +\/moved/);
  expect(ui.press('enter')).toContain('━ route 2 ━');
  await gw.admin.delete('/routes/2');
  await ui.shows(/━ Routes ━.*› 3 /s);
});

test('the palette runs commands, and finds any object', async () => {
  await using gw = await withRoutes(12);
  await gw.admin.put('/consumers/ada', { username: 'ada' });
  const ui = await openUi(gw);
  expect(ui.press(':', ['route 1'], 'enter')).toContain('━ route 1 ━');
  expect(ui.press(':', ['ada'], 'enter')).toContain('━ consumer ada ━');
  expect(ui.press(':', ['upstr'], 'enter')).toContain('No upstreams yet');
  expect(ui.press(':', ['new'], 'enter')).toContain('New upstream');
});

test('secrets are masked on every screen until they are revealed', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/consumers/ada', keyed('old-s3cret', { username: 'ada' }));
  const ui = await openUi(gw, { width: 200 });
  const screens = [ui.press('4'), ui.press('p'), ui.press('enter'), ui.press(['new-s3cret']), ui.press('enter')];
  await ui.apply();
  screens.push(ui.press('L'), ui.press('h'));
  await ui.shows('update consumer ada');
  expect([...screens, ui.screen()].filter((screen) => screen.includes('s3cret'))).toEqual([]);
  ui.press('s');
  await ui.shows(/secrets shown.*old-s3cret.*new-s3cret/s);
  expect(ui.press('s')).not.toContain('s3cret');
  expect(ui.press('s', '4')).toContain('key: new-s3cret');
});
