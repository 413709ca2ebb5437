import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { expectTtlUndone, historyOf, named, nameOf, undo } from '../../support/history.ts';
import { adminClient } from '../../support/http.ts';
import { startEcho } from '../../support/upstreams.ts';

test("each change is kept with its key's name and a masked diff, across a restart", async () => {
  const admin_key = ['ops', 'ci'].map((name) => ({ name, key: `${name}-key`, role: 'admin' }));
  const options = { dataDir: tempFolder(), adminKey: undefined, config: { deployment: { admin: { admin_key } } } };
  await using first = await startGateway(options);
  const [ops, ci] = ['ops-key', 'ci-key'].map((key) => adminClient(first.adminUrl, key));
  await ops.put('/consumers/ada', keyed('hush1'));
  await ci.put('/consumers/ada', keyed('hush2', { desc: 'new' }));
  await ci.put('/consumers/ada', keyed('hush2', { desc: 'new' }));
  await ops.put('/routes/1', {
    uri: '/',
    plugins: { 'proxy-rewrite': { headers: { set: { Authorization: 'hush3' } } } },
  });
  await ops.put('/secrets/vault/1', { uri: 'http://127.0.0.9:1', prefix: 'kv', token: 'hush4' });
  await first.close();

  await using second = await startGateway(options);
  const gw = { admin: adminClient(second.adminUrl, 'ops-key') };
  const all = await historyOf(gw);
  expect(all.map(({ revision, by, changes: [{ kind, action }] }) => `${revision} ${by} ${action} ${kind}`)).toEqual([
    '5 ops create secret',
    '4 ops create route',
    '2 ci update consumer',
    '1 ops create consumer',
  ]);
  expect(all[2].changes[0].diff).toEqual([
    { path: ['plugins', 'key-auth', 'key'], before: '********', after: '********' },
    { path: ['desc'], after: 'new' },
  ]);
  expect(Math.abs(Date.parse(all[0].time) - Date.now())).toBeLessThan(60_000);
  expect(JSON.stringify(all)).not.toContain('hush');
  const [shown] = await historyOf(gw, '?kind=consumer&id=ada&before=2&show_secrets=true');
  expect(shown.changes[0].after.plugins['key-auth'].key).toBe('hush1');
});

test('undoing a deletion brings back a consumer with its credentials', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('own'));
  await gw.admin.put('/consumers/ada/credentials/c', keyed('extra'));
  await gw.admin.delete('/consumers/ada');
  await gw.admin.gw('/undo', { dry_run: true });
  expect(await gw.statuses('/', [withKey('own')])).toEqual([401]);
  expect((await undo(gw)).json.changes.map(({ action, id }) => `${action} ${id}`)).toEqual([
    'create ada',
    'create ada/c',
  ]);
  expect(await gw.statuses('/', [withKey('own'), withKey('extra')])).toEqual([200, 200]);
});

test('repeated undos go further back, and undoing an undo redoes', async () => {
  await using gw = await startGateway();
  for (const name of ['a', 'b', 'c']) await gw.admin.put('/routes/1', named(name));
  const names = [];
  for (const revision of [undefined, undefined, 5, undefined, undefined]) {
    await undo(gw, revision);
    names.push(await nameOf(gw));
  }
  expect(names).toEqual(['b', 'a', 'b', 'a', undefined]);
  expect((await undo(gw)).json.error_msg).toBe('there is nothing to undo');
});

const nodes = { nodes: { '127.0.0.9:1': 1 } };
test.each([
  [
    'a later change',
    [
      ['/routes/1', named('a')],
      ['/routes/1', named('b')],
    ],
    1,
    'admin has changed route 1 since, in revision 2',
  ],
  [
    'a new user',
    [
      ['/upstreams/u', nodes],
      ['/routes/1', { uri: '/', upstream_id: 'u' }],
    ],
    1,
    'it is used by route 1',
  ],
  [
    'a new credential',
    [
      ['/consumers/a', {}],
      ['/consumers/a/credentials/c', keyed('k')],
    ],
    1,
    'it has credential a/c',
  ],
  [
    'a key that was taken',
    [['/consumers/a', keyed('k')], ['/consumers/a'], ['/consumers/b', keyed('k')]],
    2,
    'already used by consumer b',
  ],
  [
    'a lost reference',
    [['/upstreams/u', nodes], ['/routes/1', { uri: '/', upstream_id: 'u' }], ['/routes/1'], ['/upstreams/u']],
    3,
    'upstream u, which does not exist',
  ],
])('%s stops an undo, which changes nothing', async (_name, writes, revision, reason) => {
  await using gw = await startGateway();
  for (const [path, value] of writes) await (value ? gw.admin.put(path, value) : gw.admin.delete(path));
  expect(await undo(gw, revision)).toMatchObject({ status: 409, json: { error_msg: expect.stringContaining(reason) } });
  expect(await historyOf(gw)).toHaveLength(writes.length);
});

test('the oldest revisions go, and an expiry is on record but not what undo picks', async () => {
  const options = { dataDir: tempFolder(), config: { gw: { history: { max_revisions: 3 } } } };
  await using first = await startGateway(options);
  await first.admin.put('/routes/2?ttl=1', named('brief'));
  for (const name of ['a', 'b', 'c']) await first.admin.put('/routes/1', named(name));
  await expect.poll(async () => (await historyOf(first))[0].by, { timeout: 5000 }).toBe('(expiry)');
  await first.close();
  await using gw = await startGateway({ dataDir: options.dataDir });
  expect((await historyOf(gw)).map(({ revision }) => revision)).toEqual([5, 4, 3]);
  expect([(await undo(gw, 2)).status, (await undo(gw)).status, await nameOf(gw)]).toEqual([404, 200, 'b']);
});

test("a file's edits are on record across restarts, without their secrets, and cannot be undone", async () => {
  const text = (key) => JSON.stringify({ consumers: [{ username: 'ada', ...keyed(key) }] });
  const options = { dataDir: tempFolder(), rules: tempFile('apisix.json', text('hush0')) };
  for (const edit of [1, 2]) {
    await using gw = await startGateway(options);
    writeFileSync(options.rules, text(`hush${edit}`));
    await expect.poll(() => historyOf(gw), { timeout: 5000 }).toHaveLength(edit);
    expect((await historyOf(gw))[0]).toMatchObject({
      by: '(file)',
      changes: [{ diff: [{ path: ['plugins', 'key-auth', 'key'] }] }],
    });
    expect(await undo(gw)).toMatchObject({ status: 405, text: expect.stringContaining('edit that file') });
  }
  expect(readFileSync(join(options.dataDir, 'history.mdb'), 'latin1')).not.toContain('hush');
});

test('with a data folder that cannot be written, a file is served and its history kept in memory', async () => {
  const rules = tempFile('apisix.yaml', 'routes: []');
  await using gw = await startGateway({ rules, dataDir: join(rules, 'data') });
  writeFileSync(rules, 'routes: [{ id: 1, uri: /, plugins: { redirect: { uri: /a } } }]');
  await expect.poll(() => historyOf(gw), { timeout: 5000 }).toHaveLength(1);
  expect([(await gw.request('/')).status, (await gw.admin.gw('/doctor')).json.findings]).toMatchObject([
    302,
    [{ code: 'store' }],
  ]);
});

test('secrets that no schema marks are masked too', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', {
    uri: '/',
    vars: [['OR', ['http_x_api_key', '==', 'hush'], ['cookie_beta', '==', 'shown']]],
    upstream: { ...nodes, checks: { active: { req_headers: ['Authorization: Bearer hush', 'X-Zone: shown'] } } },
    plugins: { 'proxy-rewrite': { uri: '/a?apikey=hush', headers: { set: { 'X-Token': '$arg_shown' } } } },
  });
  expect(JSON.stringify((await historyOf(gw))[0].changes[0].after).match(/hush|shown/g)).toEqual([
    'shown',
    'shown',
    'shown',
  ]);
});

test('undo takes a ttl back, and passes over what has expired', async () => {
  await using gw = await startGateway();
  await expectTtlUndone(gw);
});
