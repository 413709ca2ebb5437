// The UI's lists, in tmux.
import { describe, expect, onTestFinished, test } from 'vitest';
import { envFor } from '../../support/cli.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { NOWHERE, stored } from '../../support/ui.ts';
import { startEcho } from '../../support/upstreams.ts';

/** Routes 1 to `count`, and one with a very long id. */
async function withRoutes(count, upstream = NOWHERE) {
  const gw = await startGateway();
  const ids = [
    ...Array.from({ length: count }, (_, index) => String(index + 1)),
    'made-by-a-controller-with-a-long-id-7f3a9c',
  ];
  const edits = ids.map((id, index) => ({
    ...{ kind: 'route', id },
    value: { name: `catalog items of region ${index + 1}`, uri: `/api/v2/catalog/region-${index + 1}/*`, upstream },
  }));
  const headers = { 'x-api-key': KEY };
  const response = await fetch(`${gw.adminUrl}/gw/apply`, { method: 'POST', headers, body: JSON.stringify({ edits }) });
  expect(response.status).toBe(200);
  return gw;
}

describe.skipIf(lacks('tmux'))('in a real terminal', () => {
  test('under ten keys lead from a failing row to "connection refused", to the fix, and the row recovers', async () => {
    await using echo = await startEcho();
    await using gw = await withRoutes(300, echo.config);
    await gw.admin.put('/upstreams/psp', NOWHERE);
    await gw.admin.put('/routes/payments', { uri: '/pay', upstream_id: 'psp' });
    const send = (path) => gw.request(path).catch(() => {});
    const traffic = setInterval(() => ['/pay', '/api/v2/catalog/region-1/x'].map(send), 100);
    onTestFinished(() => clearInterval(traffic));
    const terminal = await openTerminal(envFor(gw));
    const pressed = [];
    const press = async (key, wanted) => {
      pressed.push(key);
      await terminal.press(key);
      await terminal.shows(wanted);
    };
    await terminal.enter('gw');
    await terminal.shows(/✗ 1 failing.*› 1 .* 0% .*! failing first/s);

    await press('!', /› payments .* 100% .*✗ refused.*connection refused by 127\.0\.0\.1:1.*Next: .*f fix/s);
    await press('f', /Fix upstream psp.*connection refused.*› Nodes\* +127\.0\.0\.1:1/s);
    await press('C-u', 'such as 127.0.0.1:8080');
    const [address] = Object.keys(echo.config.nodes);
    await terminal.type(address);
    await press('Enter', /✓ Ready.*~ update upstream psp/s);
    await press('Enter', 'Updated upstream psp');
    expect(pressed.length).toBeLessThan(10);
    expect((await stored(gw, '/upstreams/psp')).nodes).toEqual({ [address]: 1 });

    // The figures cover ten seconds, so the failures take that long to leave them.
    await expect.poll(terminal.screen, { timeout: 30_000 }).toMatch(/› payments +\/pay +[\d.]+( +0%)+ +[\d.]+ms +- /);
    expect(await terminal.screen()).not.toMatch(/\d failing/);
  });

  test('paths stay whole beside one long id, in the UI and in `gw route list`, and z zooms', async () => {
    await using gw = await withRoutes(300);
    const terminal = await openTerminal(envFor(gw));
    await terminal.enter('gw route list');
    await terminal.shows(/^300 {2,14}catalog .* \/api\/v2\/catalog\/region-300\/\*.*\nmade.*….*a9c /m);
    await terminal.enter('clear; gw route list | tail -1');
    await terminal.shows('made-by-a-controller-with-a-long-id-7f3a9c  catalog items of region 301');
    await terminal.enter('gw');
    await terminal.shows(/› 1 +\/api\/v2\/catalog\/region-1\/\* .*─ route 1 /s);
    await terminal.press('z');
    await terminal.shows(/┃ {3}17 +\/api.*zoomed · 1 of 301/s);
  });

  test('one key switches a route, and marked routes go in one change with one undo', async () => {
    await using gw = await withRoutes(4);
    const terminal = await openTerminal(envFor(gw));
    const step = async (keys, wanted) => {
      await terminal.press(...keys);
      await terminal.shows(wanted);
    };
    await terminal.enter('gw');
    await terminal.shows('1 of 5');
    await step(['x'], /1 \(off\).*Switched off route 1/s);
    expect((await gw.request('/api/v2/catalog/region-1/x')).status).toBe(404);
    await step(['Space', 'Space', 'Space', 'd'], /Delete 3 routes.*✓ Ready/s);
    await step(['Enter'], /of 2 .*Deleted 3 routes/s);
    await step(['u'], '✓ Ready');
    await step(['Enter'], /of 5 .*Undid revision/s);
  });

  test('the mouse selects and scrolls, and is off in the editor, on suspend, on request and at the end', async () => {
    await using gw = await withRoutes(30);
    const editor = tempFile('editor', `printf 'in the editor'; read line`);
    const terminal = await openTerminal({ ...envFor(gw), EDITOR: `sh ${editor}` }, { shell: 'bash --norc' });
    const mouse = () => terminal.tmux('display', '-p', '#{mouse_any_flag}#{mouse_sgr_flag}');
    const expectMouse = (isOn) => expect.poll(mouse).toBe(isOn ? '11\n' : '00\n');
    const report = (text) =>
      terminal.tmux('send-keys', '-H', ...[...Buffer.from(text)].map((byte) => byte.toString(16)));
    await terminal.enter('gw');
    await terminal.shows('1 of 31');
    await expectMouse(true);
    await report('\x1b[<0;20;7M\x1b[<0;20;7m');
    await terminal.shows(/› 3 .*3 of 31/s);
    // The older form of a report has letters in it, which must not be taken for keys.
    await report('\x1b[M dq\x1b[<65;20;7M');
    await terminal.shows(/URI.*\n┃ {3}4 .*6 of 31/s);

    await terminal.press('E');
    await terminal.shows('in the editor');
    await expectMouse(false);
    await terminal.press('Enter');
    await terminal.shows('Nothing was changed');
    await expectMouse(true);
    await terminal.press('C-z');
    await terminal.shows('Stopped');
    await expectMouse(false);
    await terminal.enter('fg');
    await expectMouse(true);
    await terminal.press('m');
    await expectMouse(false);
    await terminal.press('m');
    await expectMouse(true);
    await terminal.press('q');
    await expectMouse(false);

    await terminal.enter('GW_MOUSE=off gw');
    await terminal.shows('1 of 31');
    expect(await mouse()).toBe('00\n');
  });

  test('C switches to another context, also away from one that is down, and T shows its tree', async () => {
    await using gw = await startGateway();
    await gw.admin.put('/upstreams/web', NOWHERE);
    await gw.admin.put('/routes/home', { uri: '/', upstream_id: 'web' });
    const env = { GW_HOME: tempFolder(), GW_ADMIN_URL: 'http://127.0.0.1:1', GW_ADMIN_KEY: '', STAGING_KEY: KEY };
    const terminal = await openTerminal(env);
    await terminal.enter(`gw context add staging --server ${gw.adminUrl} --key-env STAGING_KEY; gw`);
    await terminal.shows('No gateway is running');
    await terminal.press('C');
    await terminal.shows(/local .*staging /s);
    await terminal.enter('stag');
    await terminal.shows(/staging ● online.*› home/s);
    await terminal.press('T');
    await terminal.shows(/▾ upstream web.*\n.*› └── route home/);
    await terminal.press('L');
    await terminal.shows('gw --context staging route list');
  });
});
