import { expect, test } from 'vitest';
import { keyed, startProxyTo, withKey } from '../support/gateway.ts';
import { NOWHERE, openUi, stored } from '../support/ui.ts';
import { startEcho } from '../support/upstreams.ts';

async function withAda(upstream) {
  const gw = await startProxyTo(upstream, { uri: '/orders/*', name: 'orders', plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('s3cret', { username: 'ada' }));
  return gw;
}

test('the overview opens with the traffic from before, and has the busiest, the nodes and the findings, and leads to the objects', async () => {
  await using upstream = await startEcho();
  await using gw = await withAda(upstream);
  await gw.admin.put('/upstreams/down', { ...NOWHERE, checks: { active: { unhealthy: { tcp_failures: 1 } } } });
  await gw.statuses('/orders/1', [withKey('s3cret'), withKey('s3cret'), withKey('s3cret'), {}]);
  // Nothing of this traffic reaches the UI as news.
  await expect.poll(async () => (await gw.admin.gw('/traffic')).json.total.requests).toBe(4);
  const ui = await openUi(gw, { width: 160 });
  ui.press('o');
  await ui.shows(/1 +orders +━+ +[\d.]+ +25% +0%.*ada +[\d.]+ +0% +0%/);
  await ui.shows(/Requests .*peak [1-4]\/s +\S*█.*4xx .*peak 1\/s.*5xx .*peak 0\/s.*p99 .*peak [\d.]+ ms/s);
  await ui.shows(/1 failing.*127\.0\.0\.1:1 ✗ unhealthy/s);
  await ui.shows(/Doctor.*finding.*upstream down/s);
  ui.press('w');
  await ui.shows(/the last hour.*Requests .*peak [1-4]\/min +\S*█/s);
  expect(ui.press('enter')).toContain('━ route 1 · orders ━');
});

test('live requests are filtered and paused, and Enter explains one whose key is masked', async () => {
  await using upstream = await startEcho();
  await using gw = await withAda(upstream);
  const ui = await openUi(gw, { width: 160 });
  const sendUntilShown = (path, options) =>
    expect.poll(async () => (await gw.request(path, options)) && ui.screen()).toContain(`GET ${path}`);
  ui.press('l');
  await sendUntilShown('/nowhere');
  await sendUntilShown('/orders/1', withKey('s3cret'));
  expect(ui.screen()).toContain('apikey: ********');
  ui.press('enter');
  await ui.shows(/200 from 127.*first byte.*Outcome +it goes to the upstream.*Consumer +ada/s);

  const filtered = ui.press('esc', '/', ['status=4xx'], 'enter');
  expect([filtered.includes('/nowhere'), filtered.includes('/orders/1')]).toEqual([true, false]);
  await sendUntilShown('/orders/2');
  ui.press('space');
  await gw.request('/orders/3');
  await ui.shows(/paused, \d new/);
  expect(ui.screen()).not.toContain('/orders/3');
  ui.press('space');
  await sendUntilShown('/orders/4');
});

test('the console sends a request, and shows the response beside its explanation', async () => {
  await using upstream = await startEcho();
  await using gw = await withAda(upstream);
  const ui = await openUi(gw, { width: 200, height: 50 });
  expect(ui.press('r')).toMatch(/Path\* +\/orders\//);
  ui.press(['7'], 'enter');
  await ui.shows(/401 Unauthorized.*key-auth answered 401/);
  expect(ui.press('tab', ['apikey'], 'enter')).toContain('✗ Give a name, a colon and a value');
  ui.press([': s3cret']);
  ui.fill('Method', 'po');
  expect(ui.fill('Body', '{"a":1}')).not.toContain('s3cret');
  ui.press('enter');
  await ui.shows(/200 OK.*identifies ada/s);
  expect(ui.screen()).toContain('"method":"POST"');
  ui.fill('Gateway', 'http://127.0.0.1:1');
  ui.press('enter');
  await ui.shows('✗ No response from http://127.0.0.1:1');
  expect(ui.press('esc', 'L')).toMatch(/curl -i -X POST .* -H 'apikey: \*{8}'/);
});

test("the history has everybody's changes with their diffs, and undoes any", async () => {
  await using upstream = await startEcho();
  await using gw = await withAda(upstream);
  const ui = await openUi(gw);
  ui.press('h');
  await gw.admin.patch('/routes/1', { name: 'renamed' });
  await ui.shows(/3 .*admin +update route 1/);
  expect(ui.press('g')).toMatch(/- name: orders.*\+ name: renamed/s);
  ui.press('G', 'u');
  await ui.shows('✗ cannot undo revision 1');
  ui.press('esc', 'g', 'u');
  await ui.apply();
  expect((await stored(gw, '/routes/1')).name).toBe('orders');
  ui.press('4', 'H');
  await ui.shows(/History of consumer ada.*1 of 1 /s);
});

test('the console masks a key in a header of any name, and names the limiter that ended a request', async () => {
  await using upstream = await startEcho();
  await using gw = await withAda(upstream);
  const plugins = {
    'key-auth': { header: 'x-pass' },
    'limit-count': { count: 1, time_window: 60, rejected_code: 429 },
  };
  await gw.admin.patch('/routes/1', { plugins });
  const ui = await openUi(gw);
  await ui.shows('limit-count');
  expect(ui.press('r', 'tab', ['x-pass: s3cret'])).not.toContain('s3cret');
  ui.press('enter');
  await ui.shows(/200 OK.*limit-count · from route 1 · passes/s);
  ui.press('enter');
  await ui.shows(/429 Too Many.*limit of limit-count.*limit-count · from route 1 · answers 429/s);
});
