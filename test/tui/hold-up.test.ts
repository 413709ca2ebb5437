import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { widthOf } from '../../src/text/width.ts';
import { startApisix } from '../support/apisix.ts';
import { tempFile, tempFolder } from '../support/folders.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi, stored } from '../support/ui.ts';

const ROUTE = { uri: '/a', upstream: NOWHERE };

test('with no routes it offers the wizard, and the workshop where there is one', async () => {
  await using gw = await startGateway();
  const runWorkshop = vi.fn();
  const ui = await openUi(gw, { runWorkshop });
  expect(ui.press('w')).toMatch(/No routes yet.*n +Make the first one.*w +Learn by doing/s);
  expect(runWorkshop).toHaveBeenCalledOnce();
});

test('a wrong key is named, with the fix', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw, { key: 'wrong', waitFor: /offline/, launcher: { command: 'gw serve' } });
  expect(ui.screen()).toMatch(/refused the admin key.*--key/s);
  expect(ui.screen()).not.toContain('Start one');
});

test('a lost connection shows and comes back by itself, and a draft outlives it', async () => {
  const dataDir = tempFolder();
  await using gw = await startGateway({ dataDir });
  await gw.admin.put('/routes/1', ROUTE);
  const ui = await openUi(gw);
  ui.press('e');
  ui.fill('Name', 'kept');
  await gw.close();
  await ui.shows(/✗ offline.*Trying again/s);
  ui.press('ctrl-s');
  await ui.shows(/✗ No gateway is running.*enter try again/s);
  await using again = await startGateway({ dataDir, adminPort: gw.portOf('admin') });
  await again.admin.put('/routes/2', ROUTE);
  await ui.shows('● online');
  ui.press('enter');
  await ui.shows(/2 of 2|1 of 2/);
  expect((await stored(again, '/routes/1')).name).toBe('kept');
});

const VIEWER = { deployment: { admin: { admin_key: [{ name: 'v', key: 'viewer-key', role: 'viewer' }] } } };
const RULES = `routes:\n  - {id: 1, uri: /a, plugins: {cors: {}}}\n#END\n`;

test.each([
  { why: '--read-only', ui: { readOnly: true } },
  {
    why: 'role viewer',
    ui: { key: 'viewer-key' },
    gateway: () => ({ config: VIEWER, adminKey: undefined, rules: tempFile('a.yaml', RULES) }),
  },
  { why: 'edit that file', gateway: () => ({ rules: tempFile('a.yaml', RULES) }) },
])('$why hides the keys that change rules', async ({ why, ui: options, gateway }) => {
  await using gw = await startGateway(gateway?.());
  if (!gateway) await gw.admin.put('/routes/1', { uri: '/a', plugins: { cors: {} } });
  const ui = await openUi(gw, { ...options, width: 200 });
  expect(ui.screen()).toContain('read-only');
  for (const screen of [ui.screen(), ui.press('?'), ui.press('esc', ':')])
    expect(screen).not.toMatch(/\b(new|edit|delete|undo)\b/);
  ui.press('esc');
  for (const key of ['n', 'e', 'd', 'E', 'u'])
    expect(ui.press(key)).toMatch(new RegExp(`━ Routes ━.*Changes are off.*${why}`, 's'));
  expect(ui.press('p', 'space')).toMatch(/Plugins of route 1.*Changes are off/s);
});

test('on an APISIX it browses, changes and undoes, and the screens that need gw say so', async () => {
  await using apisix = await startApisix();
  const ui = await openUi({ adminUrl: `http://${apisix.address}` });
  apisix.put('routes/1', { ...ROUTE, plugins: { cors: {} } });
  await ui.shows(/cors +its own.*Traffic +This needs gw/s);
  for (const key of ['o', 'l', 'h', 'F', 'O', 'U'])
    expect(ui.press(key)).toContain('This needs gw, and the server is APISIX/3.18.0.');

  ui.press('1', 'e');
  ui.fill('Name', 'mine');
  ui.press('ctrl-s');
  await ui.apply();
  expect(apisix.objects.get('routes/1').value.name).toBe('mine');
  ui.press('u');
  await ui.apply();
  expect(apisix.objects.get('routes/1').value).not.toHaveProperty('name');

  apisix.put('consumers/ada', keyed('k', { username: 'ada' }));
  ui.press('4');
  await ui.shows('consumer ada');
  ui.press('d');
  await ui.apply();
  ui.press('u');
  await ui.apply();
  expect(apisix.objects.get('consumers/ada').value).toMatchObject(keyed('k'));
});

test('every screen fills any terminal exactly, with wide characters, and shows control characters', async () => {
  await using gw = await startGateway();
  const name = '\x1b]0;x\x07\x1b[2J注文 👩‍👩‍👧 e\u0301\u200b\r\n\u202e'.repeat(3);
  await gw.admin.put('/routes/1', { ...ROUTE, name, desc: name });
  const ui = await openUi(gw, { width: 200 });
  expect(ui.screen()).toContain('\\u001b]0;x\\u0007\\u001b[2J注文');
  const tour = [
    ['1'],
    ['enter'],
    ['e'],
    ['tab', 'tab', 'tab'],
    ['enter'],
    ['enter'],
    ['enter'],
    ['esc', 'esc', 'esc', 'esc', 'd'],
    ['esc', 'o'],
    ['l'],
    ['h'],
    ['T'],
    ['1', 'space', 'z'],
    ['#'],
    ['esc', 'P'],
    ['L'],
    ['?'],
    ['esc', ':'],
    ['esc', 'c'],
  ];
  for (const keys of tour) {
    ui.press(...keys);
    for (const [width, height] of [
      [1, 1],
      [39, 9],
      [40, 10],
      [80, 24],
      [161, 17],
    ]) {
      Object.assign(ui.size, { width, height });
      const frame = ui.frame().replace(/\x1b\[\d+m/g, '');
      const rows = frame.split('\n');
      expect(frame).not.toMatch(/[\x00-\x09\x0b-\x1f\u202e]/);
      expect(rows).toHaveLength(height);
      expect(rows.filter((row) => (/^[┃│┏╭┗╰]/.test(row) ? widthOf(row) !== width : widthOf(row) > width))).toEqual([]);
    }
  }
});

test('NO_COLOR leaves only bold, dim, inverse and underline', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', ROUTE);
  const ui = await openUi(gw);
  onTestFinished(() => vi.unstubAllEnvs());
  const hasColour = (value) => vi.stubEnv('NO_COLOR', value) && /\x1b\[(3\d|4\d|9\d)/.test(ui.frame());
  expect([hasColour(''), hasColour('1')]).toEqual([true, false]);
});

test('a paste is text in a field, and nothing elsewhere', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw);
  expect(ui.paste('nq')).toContain('No routes yet');
  ui.press('n');
  expect(ui.paste('/注文\n/b')).toMatch(/\[Request\].*\/注文\\n\/b/s);
  ui.press('left', 'left', 'left', 'backspace', 'enter', ['127.0.0.1:1'], 'ctrl-s');
  await ui.apply();
  expect((await stored(gw, '/routes/1')).uris).toEqual(['/注', '/b']);
});

test('an idle UI asks for no frames', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw);
  const before = ui.seen.redraws;
  await sleep(1200);
  expect(ui.seen.redraws).toBe(before);
});
