// Live columns, sorting, marks, zoom, the tree and contexts.
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startApisix } from '../support/apisix.ts';
import { KEY, keyed, startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi, stored } from '../support/ui.ts';
import { startEcho, startHttp } from '../support/upstreams.ts';

async function withRoutes(ids, upstream = NOWHERE) {
  const gw = await startGateway();
  for (const id of ids) await gw.admin.put(`/routes/${id}`, { uri: `/${id}`, upstream });
  return gw;
}

const idsOn = (screen) => [...screen.matchAll(/^┃ [›✗ ] (?:[● ] )?([a-z]\w*) /gm)].map(([, id]) => id);

test('a failing row stands out without colour, sorts first, and keeps the cursor', async () => {
  await using echo = await startEcho();
  await using gw = await withRoutes(['a', 'b'], echo.config);
  await gw.admin.put('/upstreams/dead', NOWHERE);
  await gw.admin.put('/routes/c', { uri: '/c', upstream_id: 'dead' });
  for (const path of ['/b', '/b', '/b', '/c']) await gw.request(path);
  vi.stubEnv('NO_COLOR', '1');
  onTestFinished(() => vi.unstubAllEnvs());
  const ui = await openUi(gw, { width: 200 });
  await ui.shows(/✗ 1 failing.*┃ ✗ c .* 100% .*✗ refused/s);
  expect(ui.frame()).toContain('\x1b[1m✗ c ');

  expect(idsOn(ui.press('!'))).toEqual(['c', 'a', 'b']);
  await ui.shows(/✗ 502: connection refused by 127\.0\.0\.1:1.*Next: .*1 request, .*5xx +·*█/s);
  expect(idsOn(ui.press('j', 'j', '<', '<'))).toEqual(['b', 'c', 'a']);
  expect(ui.screen()).toMatch(/REQ\/S▼.*› b /s);
  // On a slow machine, the first requests have left the figures by now.
  for (const path of [...Array(9).fill('/a'), '/b', '/b']) await gw.request(path);
  await expect.poll(() => idsOn(ui.screen())).toEqual(['a', 'b', 'c']);
  expect(ui.screen()).toContain('› b ');
  expect(idsOn(ui.press('i'))).toEqual(['c', 'b', 'a']);

  ui.press('2');
  await ui.shows(/dead .* 100% .*✗ refused.*/);
  await ui.shows('502: connection refused');
  expect(ui.press('f')).toMatch(/Fix upstream dead.*› Nodes\* +127\.0\.0\.1:1/s);
});

test("a timeout leads to the route's own timeout, and a node that fails its checks to its upstream", async () => {
  await using silent = await startHttp(() => {});
  await using gw = await startGateway();
  const timeout = { connect: 1, send: 1, read: 0.05 };
  await gw.admin.put('/routes/slow', { uri: '/slow', timeout, upstream: silent.config });
  await gw.admin.put('/upstreams/down', { ...NOWHERE, checks: { active: { unhealthy: { tcp_failures: 1 } } } });
  await gw.admin.put('/routes/unused', { uri: '/unused', upstream_id: 'down' });
  await gw.request('/slow');
  const ui = await openUi(gw, { width: 200 });
  await ui.shows(/504: timed out.*› slow .*✗ timeout/s);
  expect(ui.press('f')).toMatch(/Fix route slow.*› Timeout +1, 1, 0\.05/s);
  ui.press('ctrl-u', ['30'], 'enter');
  await ui.apply();
  expect((await stored(gw, '/routes/slow')).timeout.read).toBe(30);

  await ui.shows(/✗ unused .*✗ 0\/1 up/);
  ui.press('j', 'f');
  await ui.shows(/Fix upstream down.*127\.0\.0\.1:1 fails its health check/s);
});

test("a consumer's refusals lead to the plugin that made them", async () => {
  await using echo = await startEcho();
  await using gw = await startGateway();
  await gw.admin.put('/consumer_groups/free', {
    plugins: { 'limit-count': { count: 1, time_window: 600, rejected_code: 429 } },
  });
  await gw.admin.put('/consumers/ada', keyed('k', { username: 'ada', group_id: 'free' }));
  await gw.admin.put('/routes/1', { uri: '/', upstream: echo.config, plugins: { 'key-auth': {} } });
  await gw.statuses('/', Array(2).fill({ headers: { apikey: 'k' } }));
  const ui = await openUi(gw, { width: 200 });
  for (const tab of ['5', '4']) {
    ui.press(tab);
    await ui.shows(/(ada|free) .* 50% +0% .*! 429: .*limit-count/s);
  }
  expect(ui.press('f')).toMatch(/Plugins of consumer group free.*› limit-count/s);
});

test('a gateway of an earlier release has no live columns, and is asked once', async () => {
  await using gw = await withRoutes(['a']);
  const asked = [];
  const earlier = createServer(async (request, response) => {
    if (/^\/gw\/(traffic|trend|failures)/.test(request.url)) {
      asked.push(request.url);
      return response.writeHead(404).end('{"error_msg":"404 Route Not Found"}');
    }
    const stop = new AbortController();
    response.on('close', () => stop.abort());
    const answer = await fetch(gw.adminUrl + request.url, {
      method: request.method,
      headers: { 'x-api-key': KEY },
      signal: stop.signal,
    });
    response.writeHead(answer.status, Object.fromEntries(answer.headers));
    await answer.body.pipeTo(new WritableStream({ write: (chunk) => void response.write(chunk) })).catch(() => {});
    response.end();
  });
  await new Promise((resolve) => earlier.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => earlier.close().closeAllConnections());
  const ui = await openUi({ adminUrl: `http://127.0.0.1:${earlier.address().port}` });
  await gw.request('/a');
  await ui.shows(/Traffic +1 request/);
  expect(ui.screen()).not.toContain('REQ/S');
  expect(asked.filter((url) => url.startsWith('/gw/traffic'))).toHaveLength(1);
});

test('marked routes are switched, labelled and deleted as one change with one undo', async () => {
  const ids = [...'abcdefghij', 'other'];
  await using gw = await withRoutes(ids);
  const ui = await openUi(gw, { width: 160 });
  const all = async (field) =>
    (await Promise.all(ids.map((id) => stored(gw, `/routes/${id}`)))).map(
      (route) => route && (route[field] ?? (field === 'status' ? 1 : undefined)),
    );

  expect(ui.press('x')).not.toContain('Ready');
  await ui.shows(/a \(off\).*✓ Switched off route a\. u undoes it/s);
  expect(ui.press('space', 'space', 'j', 'space')).toMatch(/● 3 marked.*d delete 3 +x switch 3 off/s);
  ui.press('x');
  await ui.shows(/Switch off 2 routes.*Enter applies all 2 changes.*gw route disable b d\s/s);
  await ui.apply();
  expect((await all('status')).slice(0, 5)).toEqual([0, 0, 1, 0, 1]);
  expect(ui.screen()).not.toContain('marked');
  ui.press('u');
  await ui.apply();
  expect((await all('status')).slice(0, 5)).toEqual([0, 1, 1, 1, 1]);

  ui.press('a', 'G', 'space', '#', ['env'], 'enter');
  expect(ui.screen()).toMatch(/Labels of 10 routes.*env is neither NAME=VALUE nor NAME-/s);
  ui.press(['=prod'], 'enter');
  await ui.apply();
  expect(await all('labels')).toEqual([...Array(10).fill({ env: 'prod' }), undefined]);

  await expect.poll(() => ui.press('esc', '/', ['env=prod'], 'enter')).toContain('of 10');
  ui.press('a', 'd');
  await ui.apply();
  expect(await all('id')).toEqual([...Array(10).fill(undefined), 'other']);
  ui.press('u');
  await ui.apply();
  expect(await all('id')).toEqual(ids);
});

test('if one marked object cannot be deleted, none is', async () => {
  await using gw = await startGateway();
  for (const id of ['free', 'used']) await gw.admin.put(`/upstreams/${id}`, NOWHERE);
  await gw.admin.put('/routes/1', { uri: '/', upstream_id: 'used' });
  const ui = await openUi(gw);
  ui.press('2', 'a', 'd', 'enter');
  await ui.shows(/Upstream used is used by route 1.*Nothing was changed/s);
  expect(await stored(gw, '/upstreams/free')).toBeDefined();
});

test('on an APISIX the review says that a batch is not atomic, and a part that went through is undone', async () => {
  let isRefusing = false;
  await using apisix = await startApisix((key) => (isRefusing && key === 'routes/b' ? 'etcd is away' : undefined));
  for (const id of 'abc') apisix.put(`routes/${id}`, { uri: `/${id}`, upstream: NOWHERE });
  const statuses = () => [...'abc'].map((id) => apisix.objects.get(`routes/${id}`).value.status ?? 1);
  const ui = await openUi({ adminUrl: `http://${apisix.address}` }, { width: 160 });
  expect(ui.screen()).not.toContain('REQ/S');
  ui.press('a', 'x');
  await ui.shows(/✓ Ready.*This is not atomic: APISIX takes these 3 changes one at a time/s);
  isRefusing = true;
  ui.press('enter');
  await ui.shows(/Only 1 of 3 changes went through.*Route b failed: .*etcd is away/);
  expect(statuses()).toEqual([0, 1, 1]);
  ui.press('u');
  await ui.apply();
  expect(statuses()).toEqual([1, 1, 1]);
});

test('z zooms the focused pane, and the mouse selects, scrolls, sorts and opens tabs', async () => {
  await using gw = await withRoutes(Array.from({ length: 30 }, (_, index) => `r${index + 1}`));
  const ui = await openUi(gw, { width: 80, height: 24 });
  expect(idsOn(ui.press('z'))).toHaveLength(17);
  expect(ui.press('enter')).toMatch(/━ route r1 ━.*zoomed/s);
  expect(idsOn(ui.press('esc', 'esc'))).toHaveLength(8);

  expect(ui.point('click', '/r4 ')).toMatch(/› r4 .*─ route r4 ─/s);
  expect(idsOn(ui.point('wheel-down', '/r5 '))[0]).toBe('r4');
  expect(ui.point('wheel-down', 'Match')).toMatch(/› r7 .*↑ 3/s);
  expect(ui.point('click', 'URI')).toContain('URI▲');
  expect(ui.point('click', 'URI')).toContain('URI▼');
  expect(ui.point('click', 'route r7')).toContain('━ route r7 ━');
  expect(ui.point('click', 'Upstreams')).toContain('No upstreams yet');
  ui.press('n');
  expect(ui.point('click', 'Routes')).toMatch(/New upstream.*Finish this change first/s);
});

test('the tree shows what uses what, what is unused, and where failures are', async () => {
  await using gw = await startGateway();
  for (const id of ['web', 'spare']) await gw.admin.put(`/upstreams/${id}`, NOWHERE);
  await gw.admin.put('/services/shop', { upstream_id: 'web' });
  await gw.admin.put('/routes/cart', { uri: '/cart', service_id: 'shop' });
  await gw.admin.put('/routes/home', { uri: '/', upstream_id: 'web' });
  await gw.request('/cart');
  const ui = await openUi(gw);
  expect(ui.press('T')).toMatch(
    /upstream spare +used by nothing.*▾ upstream web .*1 route, 1 service.*├── route home.*└─▾ service shop.*› +└── route cart/s,
  );
  await ui.shows(/upstream web +✗ 2 .*service shop +✗ 1 /s);
  expect(ui.press('left', 'left')).toMatch(/› └─▸ service shop/);
  expect(ui.screen()).not.toContain('route cart');
  expect(ui.press('/', ['cart'], 'enter')).toMatch(/upstream web .*\n.*service shop .*\n.*route cart/);
  expect(ui.screen()).not.toContain('route home');
  expect(ui.press('G', 'enter')).toContain('━ route cart ━');
});

test('at 80 columns the tree still shows the path of a route', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/inventory-backend', NOWHERE);
  await gw.admin.put('/services/1', { upstream_id: 'inventory-backend' });
  for (const id of [1, 2])
    await gw.admin.put(`/routes/${id}`, {
      uri: `/api/v2/items/${id}/*`,
      name: `The items of region ${id}`,
      upstream_id: 'inventory-backend',
    });
  const ui = await openUi(gw, { width: 80, height: 24 });
  expect(ui.press('T')).toMatch(/used by 2 routes, 1 service.*route 2 +\/api\/v2\/items\/2\/\*/s);
});

test('x asks first when somebody has just deleted the row under the cursor', async () => {
  await using gw = await withRoutes(['a', 'b']);
  const ui = await openUi(gw);
  expect(ui.screen()).toContain('› a ');
  await gw.admin.delete('/routes/a');
  await ui.shows('› b ');
  expect(ui.press('x')).toContain('Switch off route b');
  await ui.shows('✓ Ready');
  expect((await stored(gw, '/routes/b')).status).not.toBe(0);
});

test('the review of a large batch names every object, and all are changed', async () => {
  await using gw = await startGateway();
  const edits = Array.from({ length: 302 }, (_, at) => ({
    kind: 'route',
    id: `${at + 1}`,
    value: { uri: `/${at}`, upstream: NOWHERE },
  }));
  await fetch(`${gw.adminUrl}/gw/apply`, {
    method: 'POST',
    headers: { 'x-api-key': KEY },
    body: JSON.stringify({ edits }),
  });
  const ui = await openUi(gw, { height: 1000 });
  expect(ui.press('a', 'x')).toMatch(/route 300 .*\n.*status: 0.*And 2 more changes.*route 301.*route 302/s);
  ui.size.height = 40;
  await ui.apply();
  expect((await stored(gw, '/routes/302')).status).toBe(0);
});

test('of two contexts for one gateway, only the one in use is marked', async () => {
  await using gw = await startGateway();
  const contexts = { all: () => ['admin', 'viewer'].map((name) => ({ name, server: gw.adminUrl })) };
  const ui = await openUi(gw, { contexts, target: () => ({ url: gw.adminUrl, key: KEY, context: 'admin' }) });
  expect(ui.press('C').match(/\w+(?= +http\S+ +\(you are here)/g)).toEqual(['admin']);
});

test('a read-only UI offers to show a failing object, and not to fix it', async () => {
  await using gw = await withRoutes(['a']);
  await gw.request('/a');
  const ui = await openUi(gw, { readOnly: true, width: 80, height: 24 });
  await ui.shows(/connection refused.*f see where/s);
  ui.press('F');
  await ui.shows(/Recent failures.*f see where/s);
  // The log's row has the cause before the edge.
  ui.press('O');
  await ui.shows(/upstream failed +route=a +cause=connect ECONN/);
});

test('a switch of context leaves marks and undo behind', async () => {
  await using first = await withRoutes(['a', 'b']);
  await using second = await withRoutes(['a', 'z']);
  const contexts = {
    all: () => [{ name: 'second', server: second.adminUrl }],
    optionsFor: (context) => ({ target: () => ({ url: second.adminUrl, key: KEY, context }) }),
  };
  const ui = await openUi(first, { contexts });
  ui.press('x');
  await ui.shows('Switched off route a');
  ui.press('space', 'C', 'enter');
  await ui.shows(/second ● online.* z +\/z/s);
  expect(ui.press('u')).toContain('There is no change of yours to undo');
  expect(ui.screen()).not.toMatch(/marked|\(off\)/);
});
