import { expect, onTestFinished, test, vi } from 'vitest';
import { definePlugin } from '../../gateway/plugins/api.ts';
import { shellWord } from '../../src/text/shell.ts';
import { tempFile } from '../support/folders.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi, stored } from '../support/ui.ts';

async function withRoute(route = {}, options = {}) {
  const gw = await startGateway(options);
  await gw.admin.put('/routes/1', { uri: '/a', upstream: NOWHERE, ...route });
  return gw;
}

/** Each run of the editor takes the next of these sed scripts. */
function useEditor(...scripts) {
  const steps = tempFile('steps', `${scripts.join('\n')}\n`);
  const script = tempFile('editor', `sed -i "$(head -1 ${shellWord(steps)})" "$1"; sed -i 1d ${shellWord(steps)}`);
  vi.stubEnv('EDITOR', `sh ${shellWord(script)}`);
  onTestFinished(() => vi.unstubAllEnvs());
}

test('the wizard makes a route and its upstream as one change, which u undoes', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw);
  expect(ui.press('n', 'enter')).toMatch(/Paths.*✗ This is required/s);
  ui.press(['/a/* /b'], 'tab', 'tab', ['get,post'], 'enter');
  expect(ui.press(['localhost:99999'], 'enter')).toContain('✗ Give HOST:PORT');
  ui.fill('Nodes', 'https://127.0.0.1:1=2');
  ui.fill('Share as', 'web');
  expect(ui.press('enter', '/', ['limit-count'], 'enter', 'enter')).toContain(
    '✗ It needs count and time_window, or rules.',
  );
  ui.press(['2'], 'tab', ['60']);
  ui.fill('rejected_code', '99');
  expect(ui.press('enter')).toMatch(/rejected_code +99 .*\n.*✗ This must be at least 200/);
  ui.fill('rejected_code', '429');
  expect(ui.press('enter', 'enter')).toMatch(/\+ create upstream web.*\+ create route 1/s);
  expect(await stored(gw, '/routes/1')).toBeUndefined();
  await ui.apply();

  expect(await stored(gw, '/upstreams/web')).toMatchObject({ scheme: 'https', nodes: { '127.0.0.1:1': 2 } });
  expect(await stored(gw, '/routes/1')).toMatchObject({
    ...{ uris: ['/a/*', '/b'], methods: ['GET', 'POST'], upstream_id: 'web' },
    plugins: { 'limit-count': { count: 2, time_window: 60, rejected_code: 429 } },
  });
  ui.press('u');
  await ui.apply();
  expect([await stored(gw, '/routes/1'), await stored(gw, '/upstreams/web')]).toEqual([undefined, undefined]);
});

test.each([
  { tab: '2', path: '/upstreams/x', keys: [['x'], 'tab', ['127.0.0.1:1'], 'enter'], made: NOWHERE },
  { tab: '3', path: '/services/x', keys: [['x'], 'enter', ['127.0.0.1:1'], 'ctrl-s'], made: { upstream: NOWHERE } },
  {
    tab: '4',
    path: '/consumers/x',
    keys: [['x'], 'enter', '/', ['key-a'], 'enter', ['k'], 'enter', 'enter'],
    made: keyed('k'),
  },
  { tab: '5', path: '/consumer_groups/x', keys: [['x'], 'ctrl-s'], made: { plugins: {} } },
  {
    tab: '6',
    path: '/global_rules/1',
    keys: ['enter', '/', ['prom'], 'enter', 'enter', 'tab'],
    made: { plugins: { prometheus: {} } },
  },
  {
    tab: '8',
    path: '/consumers/ada/credentials/x',
    keys: [['a'], 'tab', ['x'], 'enter', '/', ['key-a'], 'enter', ['k'], 'enter', 'enter'],
    made: keyed('k'),
  },
  {
    tab: 'B',
    path: '/protos/x',
    keys: [['x'], 'enter', ['syntax = "proto3";'], 'enter'],
    made: { content: 'syntax = "proto3";' },
  },
])('$path is created, edited and deleted', async ({ tab, path, keys, made }) => {
  await using gw = await startGateway();
  await gw.admin.put('/consumers/ada', { username: 'ada' });
  const ui = await openUi(gw);
  ui.press(tab, 'n', ...keys);
  await ui.apply();
  expect(await stored(gw, path)).toMatchObject(made);
  await ui.shows('e edit');

  ui.press('e');
  if (tab === '6') ui.press('j', 'space');
  else ui.fill(tab === 'B' ? 'desc' : 'Description', 'changed');
  ui.press('ctrl-s');
  await ui.apply();
  const change = tab === '6' ? { plugins: { prometheus: { _meta: { disable: true } } } } : { desc: 'changed' };
  expect(await stored(gw, path)).toMatchObject({ ...made, ...change });

  ui.press('d');
  await ui.apply();
  expect(await stored(gw, path)).toBeUndefined();
});

test('what a form does not show is preserved', async () => {
  const node = { host: '127.0.0.1', port: 1, weight: 1, priority: 5, metadata: { zone: 'a' } };
  const hidden = { vars: [['arg_a', '==', 'b']], plugins: { csrf: { key: 's3cret' } } };
  await using gw = await withRoute({ ...hidden, upstream: { nodes: [node], keepalive_pool: { size: 3 } } });
  const ui = await openUi(gw);
  ui.press('e', 'enter');
  ui.fill('Nodes', '127.0.0.1:1=7, 127.0.0.1:2');
  ui.press('ctrl-s');
  await ui.apply();
  expect(await stored(gw, '/routes/1')).toMatchObject({
    ...hidden,
    upstream: {
      keepalive_pool: { size: 3 },
      nodes: [
        { ...node, weight: 7 },
        { host: '127.0.0.1', port: 2, weight: 1 },
      ],
    },
  });
});

test('a refused change keeps what was typed, and leads back to the field', async () => {
  await using gw = await withRoute();
  const ui = await openUi(gw);
  ui.press('p', '/', ['uri-blocker'], 'enter', ['(unclosed'], 'enter');
  await ui.shows(/✗ invalid route 1.*Nothing was changed/s);
  expect(ui.press('esc')).toMatch(/› block_rules\* +\(unclosed.*\n.*✗/);
  expect(ui.press('esc')).toContain('Esc again to discard');
  expect(ui.press([')'])).not.toContain('✗');
  ui.press('enter');
  await ui.apply();
  expect((await stored(gw, '/routes/1')).plugins).toEqual({ 'uri-blocker': { block_rules: ['(unclosed)'] } });
});

test('a change made meanwhile is shown and kept, even one made during the review', async () => {
  await using gw = await withRoute();
  const ui = await openUi(gw);
  ui.press('e');
  ui.fill('Name', 'mine');
  await gw.admin.patch('/routes/1', { desc: 'theirs' });
  ui.press('ctrl-s', 'enter');
  await ui.shows(/Ready.*Somebody else has made this change meanwhile.*desc: theirs.*Yours.*name: mine/s);
  await gw.admin.patch('/routes/1', { priority: 4 });
  ui.press('enter');
  await ui.shows(/Ready.*priority: 4.*somebody else changed it at the same moment/s);
  expect((await stored(gw, '/routes/1')).name).toBeUndefined();
  await ui.apply();
  expect(await stored(gw, '/routes/1')).toMatchObject({ name: 'mine', desc: 'theirs', priority: 4 });
});

test('one key disables, enables or removes a plugin, an inherited one too', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/services/s', { upstream: NOWHERE, plugins: { 'key-auth': { header: 'k' } } });
  await gw.admin.put('/routes/1', { uri: '/a', service_id: 's', plugins: { cors: { max_age: 1 } } });
  const ui = await openUi(gw);
  const after = async (state, ...keys) => {
    await ui.shows(state);
    ui.press(...keys);
    await ui.apply();
    return (await stored(gw, '/routes/1')).plugins;
  };
  const off = { _meta: { disable: true } };
  ui.press('p');
  expect(await after(/› cors +● on/, 'space')).toEqual({ cors: { max_age: 1, ...off } });
  expect(await after(/› cors +○ off/, 'space')).toEqual({ cors: { max_age: 1 } });
  expect(await after(/› cors +● on/, 'd')).toEqual({});
  await ui.shows(/› cors +security/);
  expect(ui.press('g', 'd')).toContain('This plugin comes from service s');
  expect(await after(/› key-auth +from service s/, 'space')).toEqual({ 'key-auth': off });
  expect(await after(/› key-auth +○ off/, 'space')).toEqual({});
});

test("a user's own plugin is in the catalogue, with a form from its schema", async () => {
  const properties = {
    greeting: { type: 'string', description: 'What to say.' },
    loud: { type: 'boolean', default: false },
    to: { type: 'array', items: { type: 'integer' } },
    style: { type: 'object', properties: { font: { enum: ['serif', 'mono'] } } },
  };
  const hello = definePlugin({
    name: 'hello',
    priority: 1,
    category: 'custom',
    description: 'Greets.',
    schema: { type: 'object', properties, required: ['greeting'] },
    compile: () => ({}),
  });
  await using gw = await withRoute({}, { plugins: [hello] });
  const ui = await openUi(gw);
  expect(ui.press('P', '/', ['greets'], 'enter', ['route'], 'enter')).toMatch(
    /hello on route 1.*loud +false \(default\).*What to say\./s,
  );
  ui.press(['123'], 'tab', 'right', 'tab', ['1, 2'], 'tab', ['m'], 'enter');
  await ui.apply();
  expect((await stored(gw, '/routes/1')).plugins.hello).toEqual({
    greeting: '123',
    loud: true,
    to: [1, 2],
    style: { font: 'mono' },
  });
});

test('an object in use is not deleted, and a consumer comes back with its credentials', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/consumer_groups/g', { plugins: {} });
  await gw.admin.put('/consumers/ada', { username: 'ada', group_id: 'g' });
  await gw.admin.put('/consumers/ada/credentials/c', keyed('k'));
  const ui = await openUi(gw);
  ui.press('5', 'd', 'enter');
  await ui.shows('✗ It is used by consumer ada');
  expect(ui.press('esc', '4', 'd')).toMatch(/- delete consumer ada.*- delete credential ada\/c/s);
  await ui.apply();
  ui.press('u');
  await ui.apply();
  expect(await stored(gw, '/consumers/ada/credentials/c')).toMatchObject(keyed('k'));
});

test.each([
  { key: 'E', scripts: ['s|uri: /a|uri: [/b|', 's|uri: .*|uri: /b\\npriority: high|', 's|: high|: 3|'] },
  { key: 'J', scripts: ['s|"/a"|["/b"|', 's|"uri": .*|"uri": "/b", "priority": "high",|', 's|"high"|3|'] },
])('$key edits in the editor, and goes back there for a slip or a refusal', async ({ key, scripts }) => {
  await using gw = await withRoute({ plugins: { csrf: { key: 's3cret' } } });
  const ui = await openUi(gw);
  useEditor(...scripts);
  ui.press(key);
  await ui.shows(/✗ invalid route 1: `priority`/);
  expect(ui.press('esc')).toContain('Esc again drops your edit');
  ui.press('e');
  await ui.apply();
  expect(await stored(gw, '/routes/1')).toMatchObject({ uri: '/b', priority: 3, plugins: { csrf: { key: 's3cret' } } });
});

test('a missing editor is one line, and the UI goes on', async () => {
  await using gw = await withRoute();
  const ui = await openUi(gw);
  vi.stubEnv('EDITOR', 'no-such-editor 2>/dev/null');
  onTestFinished(() => vi.unstubAllEnvs());
  expect(ui.press('E')).toMatch(/━ Routes ━.*✗ The editor .* was not found/s);
});

test('a field that holds a secret among other text is edited without harm to the secret', async () => {
  const headers = { set: { Authorization: 'Bearer s3cret' } };
  await using gw = await withRoute({ plugins: { 'proxy-rewrite': { headers } } });
  const ui = await openUi(gw);
  ui.press('p', 'enter');
  expect(ui.fill('uri', '/b')).not.toContain('s3cret');
  ui.press('enter');
  await ui.apply();
  expect((await stored(gw, '/routes/1')).plugins['proxy-rewrite']).toMatchObject({ uri: '/b', headers });

  await gw.admin.put('/consumers', { username: 'ada', ...keyed('old-key') });
  ui.press('esc', '4');
  await ui.shows('ada');
  expect(ui.press('p', 'enter', 'backspace', ['new-key'])).not.toMatch(/(old|new)-key/);
  ui.press('enter');
  await ui.apply();
  expect((await stored(gw, '/consumers/ada')).plugins['key-auth'].key).toBe('new-key');
});

test('Ctrl-C asks before it drops a draft', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw);
  expect(ui.press('n', ['/a'], 'ctrl-c')).toContain('Press Ctrl-C again to quit');
  expect(ui.seen.hasQuit).toBe(false);
  ui.press('ctrl-c');
  expect(ui.seen.hasQuit).toBe(true);
});
