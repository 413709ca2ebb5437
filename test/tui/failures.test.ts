// Why requests fail, on each screen that says so.
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { chartLines } from '../../tui/watch/charts.ts';
import { KEY, keyed, startGateway, withKey } from '../support/gateway.ts';
import { openUi } from '../support/ui.ts';
import { closedAddress, listen, startHttp } from '../support/upstreams.ts';

const GREEN = '\x1b[32m';
const SMALL = { width: 80, height: 24 };
const admin_key = [
  { name: 'a', key: KEY, role: 'admin' },
  { name: 'v', key: 'viewer-key', role: 'viewer' },
];

async function startScene() {
  const upstream = await startHttp((_, response) => {
    for (let index = 0; index < 20; index++) response.setHeader(`x-filler-${index}`, 'x');
    response.end('the body');
  });
  const gw = await startGateway({ adminKey: undefined, config: { deployment: { admin: { admin_key } } } });
  onTestFinished(() => Promise.all([gw.close(), upstream.close()]));
  const dead = await closedAddress();
  const nodes = [dead, upstream.address].map((address, index) => {
    const [host, port] = address.split(':');
    return { host, port: Number(port), weight: 1, priority: -index };
  });
  await gw.admin.put('/upstreams/gone', { nodes: { [dead]: 1 } });
  await gw.admin.put('/routes/pay', { uri: '/pay', upstream_id: 'gone' });
  await gw.admin.put('/routes/cart', { uri: '/cart', upstream: { nodes } });
  await gw.admin.put('/routes/keyed', { uri: '/keyed', upstream: upstream.config, plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k', { username: 'ada' }));
  return { gw, dead, upstream };
}

const send = (ui, path) => ui.fill('Path', path) && ui.press('enter');

test('the console gives the cause, each try and the timing, and shows the body at 80x24', async () => {
  const { gw, dead, upstream } = await startScene();
  const ui = await openUi(gw, SMALL);
  ui.press('c');
  send(ui, '/pay');
  const frames = [];
  await expect.poll(() => frames.push(ui.frame()) && ui.screen(), { interval: 1 }).toContain('502: connection refused');
  expect(frames.filter((frame) => frame.includes(`${GREEN}it goes`))).toEqual([]);
  expect(ui.screen()).toMatch(
    new RegExp(`Next +Nothing listens.*Tries 1 ${dead} +connection refused.*connect +[\\d.]+ ms`, 's'),
  );
  expect(ui.screen()).not.toMatch(/goes to the upstream|Matched by/);

  send(ui, '/cart');
  await ui.shows(
    new RegExp(`200 from ${upstream.address}.*1 ${dead} +connection refused.*2 ${upstream.address} +answered 200`, 's'),
  );
  expect(ui.screen()).toMatch(/200 OK.*the body.*Headers/s);

  await using forward = await listen(
    net.createServer((socket) => {
      const onward = net.connect(gw.portOf('http'), '127.0.0.1').on('error', () => {});
      socket
        .on('error', () => {})
        .pipe(onward)
        .pipe(socket);
    }),
  );
  ui.fill('Gateway', `http://${forward.address}`);
  send(ui, '/pay');
  await ui.shows(/502: connection refused.*Matched by method/s);

  await using stranger = await startHttp((_, response) => response.writeHead(503).end());
  ui.fill('Gateway', `http://${stranger.address}`);
  ui.press('enter');
  await ui.shows('✗ It got 503, and this gateway has no');
  expect(ui.frame()).not.toContain(`${GREEN}it goes`);
});

test('failures from before the UI opened show with their causes, in the list, the overview, the log and the usage', async () => {
  const { gw, dead } = await startScene();
  await gw.statuses('/pay', [{}, {}]);
  await gw.statuses('/keyed', [withKey('k'), withKey('k'), withKey('k'), withKey('k'), {}]);
  await gw.request('/cart');
  await gw.request('/typo');
  const ui = await openUi(gw, { width: 120, height: 30 });

  ui.press('F');
  await ui.shows(/› +502 +pay +connection refused.* 2 .*1 of 3/s);
  expect(ui.screen()).toMatch(/404 +none +no route matches \/typo/);
  expect(ui.screen()).toMatch(/Nothing listens.*2 requests failed like this/s);
  expect(ui.press('f')).toMatch(/upstream gone.*› Nodes/s);
  expect(ui.press('esc', '>')).toMatch(/ROUTE▲.*› +401 +keyed/s);
  expect(ui.press('/', ['status=404'], 'enter')).toContain('1 of 1');

  ui.press('o');
  await ui.shows(new RegExp(`› pay .*100%.*keyed .*${dead} ✗ refused +gone`, 's'));

  ui.press('O');
  await ui.shows(/warn +upstream failed, retrying +route=cart.*error +upstream failed +route=pay/s);
  ui.press('v', 'v');
  await ui.shows(/Log: errors.*route=pay/s);
  expect(ui.screen()).not.toContain('retrying');
  expect(ui.press('/', ['nothing-like-it'])).toContain('Nothing matches');

  ui.press('esc', 'U');
  await ui.shows(/4 +ada +44%/);
  expect(ui.press('/', ['ada'], 'enter')).toMatch(/By route.*keyed +4 +100%/s);
  ui.press('b', 'b');
  await ui.shows(/Usage by route.*5 +keyed +56% +1 +0.*2 +pay +22% +0 +2/s);
  ui.press('p', 'p', 'p');
  await ui.shows(/last month.*No requests in this period/s);

  ui.press('l');
  await expect
    .poll(async () => (await gw.request('/pay')) && ui.screen())
    .toMatch(/502 +GET \/pay .*connection refused/);
  expect(ui.screen()).not.toContain(`from ${dead}`);
  ui.press('enter');
  await ui.shows('it goes to the upstream');
  expect(ui.frame()).not.toContain(`${GREEN}it goes`);

  const viewer = await openUi(gw, { key: 'viewer-key' });
  viewer.press('O');
  await viewer.shows(/✗ stopped.*The log needs an admin's key/s);
  expect(viewer.press('v')).not.toMatch(/v level|warnings and errors/);
});

test("a route's detail marks the node that refuses, although a retry saves each request", async () => {
  const { gw, dead, upstream } = await startScene();
  const ui = await openUi(gw, { width: 80 });
  await expect
    .poll(async () => (await gw.request('/cart')) && ui.screen())
    .toMatch(new RegExp(`${dead} +✗ refused.*${upstream.address} +no health check`, 's'));
});

test.each([7, 43, 60, 121])("the hour's chart in %i columns shows a failure in any one minute", (room) => {
  for (let minute = 0; minute < 60; minute++) {
    const points = Array.from({ length: 60 }, (_, at) => ({
      requests: 1,
      status_4xx: 0,
      status_5xx: Number(at === minute),
    }));
    const width = room + (room < 41 ? 19 : 35);
    const { text } = chartLines(points, 'minute', { width, height: 4 })[2].at(-1);
    expect(text).toHaveLength(room);
    expect(text).toContain('█');
  }
});
