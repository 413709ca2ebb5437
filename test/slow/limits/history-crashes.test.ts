// kill -9 at exact points: the test holds the write lock of one database, so the gateway stops just before writing it.
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { open } from 'lmdb';
import { describe, expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { startEtcd } from '../../support/daemons.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { adminClient } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';

const SLOW = { timeout: 20_000 };
const named = (name) => ({ uri: '/', name, plugins: {} });
const nameOf = async ({ admin }) => (await admin.get('/routes/1')).json.value?.name;
const historyOf = async ({ admin }) =>
  (await admin.gw('/history')).json.list.map(
    ({ by, changes: [{ before, after }] }) => `${by}: ${before?.name} > ${after?.name}`,
  );

async function spawnOn({ dataDir, etcd = [] }, nodeArgs = []) {
  const args = ['--admin-key', KEY, '--data-dir', dataDir, ...etcd.flatMap((url) => ['--etcd', url])];
  const gw = await spawnGateway({ home: tempFolder(), args, nodeArgs });
  return { ...gw, admin: adminClient(gw.adminUrl, KEY) };
}

/** Sends a write while `file` cannot be written, and kills the gateway once `isThere`. */
async function killBefore(gw, file, write, isThere) {
  const database = open({ path: file, encoding: 'json' });
  await database.transaction(async () => {
    const reply = write().then(
      () => 'answered',
      () => 'cut off',
    );
    await isThere();
    await gw.stop('SIGKILL');
    expect(await reply).toBe('cut off');
  });
  await database.close();
}

describe.for(['embedded', 'etcd'])('in the %s store', (store) => {
  const it = test.skipIf(store === 'etcd' && lacks('etcd'));
  const setUp = async () => ({ dataDir: tempFolder(), etcd: store === 'etcd' ? [(await startEtcd()).url] : undefined });

  it.for([[[]], [['a', 'b']]])('a revision that was stored after %j is in the history, once', async ([earlier]) => {
    const options = await setUp();
    await using first = await spawnOn(options);
    for (const name of earlier) await first.admin.put('/routes/1', named(name));
    await killBefore(
      first,
      join(options.dataDir, 'history.mdb'),
      () => first.admin.put('/routes/1', named('last')),
      () => expect.poll(() => nameOf(first), SLOW).toBe('last'),
    );
    const killedAt = Date.now();
    await using second = await spawnOn(options);
    await second.stop('SIGKILL');

    await using gw = await startGateway(options);
    const history = await historyOf(gw);
    expect([history[0], history.length]).toEqual([`admin: ${earlier.at(-1)} > last`, earlier.length + 1]);
    expect(Date.parse((await gw.admin.gw('/history')).json.list[0].time)).toBeLessThan(killedAt);
    expect([(await gw.admin.gw('/undo', {})).status, await nameOf(gw)]).toEqual([200, earlier.at(-1)]);
  });

  it('a large undo that was stored is on record as one', async () => {
    const options = await setUp();
    await using first = await spawnOn(options);
    await first.admin.put('/routes/1', named('a'));
    const edits = Array.from({ length: 700 }, (_, n) => ({ kind: 'route', id: `r${n}`, value: named(`r${n}`) }));
    await first.admin.gw('/apply', { edits });
    await killBefore(
      first,
      join(options.dataDir, 'history.mdb'),
      () => first.admin.gw('/undo', {}),
      () => expect.poll(async () => (await first.admin.gw('/status')).json.objects.route, SLOW).toBe(1),
    );
    await using gw = await startGateway(options);
    const [undone, applied] = (await gw.admin.gw('/history')).json.list;
    expect(undone).toMatchObject({ undoes: applied.revision, total_changes: 700 });
    expect((await gw.admin.gw('/undo', {})).json.changes).toMatchObject([{ action: 'delete', id: '1' }]);
  });
});

test('a revision that was not stored is not in the history', async () => {
  const dataDir = tempFolder();
  await using first = await spawnOn({ dataDir });
  await first.admin.put('/routes/1', named('a'));
  await killBefore(
    first,
    join(dataDir, 'rules.mdb'),
    () => first.admin.put('/routes/1', named('lost')),
    () => new Promise((resolve) => setTimeout(resolve, 500)),
  );
  await using gw = await startGateway({ dataDir });
  expect([await nameOf(gw), await historyOf(gw)]).toEqual(['a', ['admin: undefined > a']]);
  expect((await gw.admin.gw('/undo', {})).status).toBe(200);
});

test('a gateway that crashes in the middle of a long transaction ends, and has stored none of it', async () => {
  const dataDir = tempFolder();
  const crash = `const { allDbs } = require(${JSON.stringify(createRequire(import.meta.url).resolve('lmdb'))});
    setInterval(() => { if ([...allDbs.values()].some(({ env }) => env.writeTxn)) throw new Error('a bug'); }, 1).unref();`;
  await using first = await spawnOn({ dataDir }, ['--require', tempFile('crash.cjs', crash)]);
  const edits = Array.from({ length: 8000 }, (_, n) => ({ kind: 'route', id: `r${n}`, value: named(`r${n}`) }));
  void first.admin.gw('/apply', { edits }).catch(() => {});
  expect([await first.exited, first.output.stderr]).toEqual([1, expect.stringContaining('a bug')]);
  await using gw = await startGateway({ dataDir });
  expect([(await gw.admin.get('/routes')).json.total, await historyOf(gw)]).toEqual([0, []]);
}, 90_000);

test('revisions that the history could not save are there after a restart', async () => {
  const dataDir = tempFolder();
  const history = join(dataDir, 'history.mdb');
  mkdirSync(history);
  await using first = await startGateway({ dataDir });
  for (const name of ['a', 'b']) await first.admin.put('/routes/1', named(name));
  await first.close();
  rmSync(history, { recursive: true });
  await using gw = await startGateway({ dataDir });
  expect(await historyOf(gw)).toEqual(['admin: a > b', 'admin: undefined > a']);
});

const REFUSED = { status: 409, json: { error_msg: expect.stringMatching(/history lacks some.*`gw undo \d+`/) } };

test('with a history from a backup, undo wants a number, until the next change', async () => {
  const [dataDir, backup] = [tempFolder(), join(tempFolder(), 'history.mdb')];
  for (const id of [1, 2]) {
    await using gw = await startGateway({ dataDir });
    await gw.admin.put(`/routes/${id}`, named('a'));
    await gw.close();
    if (id === 1) cpSync(join(dataDir, 'history.mdb'), backup);
  }
  cpSync(backup, join(dataDir, 'history.mdb'));
  await (await startGateway({ dataDir })).close();
  await using gw = await startGateway({ dataDir });
  expect(await gw.admin.gw('/undo', {})).toMatchObject(REFUSED);
  await gw.admin.put('/routes/3', named('a'));
  expect((await gw.admin.gw('/undo', {})).json.changes).toMatchObject([{ id: '3' }]);
  expect(await gw.admin.gw('/undo', {})).toMatchObject(REFUSED);
  expect((await gw.admin.gw('/undo', { revision: 1 })).status).toBe(200);
});

describe.skipIf(lacks('etcd'))('a node that was down while etcd changed', () => {
  const compact = async (client) =>
    client.kv.compact({ revision: (await client.get('any').exec()).header.revision, physical: true });
  const foreign = (client, name) =>
    client
      .put('/apisix/routes/2')
      .value(JSON.stringify(named(name)))
      .exec();

  async function after(meanwhile) {
    const etcd = await startEtcd();
    const options = { dataDir: tempFolder(), etcd: [etcd.url] };
    await using first = await startGateway(options);
    await first.admin.put('/routes/1', named('a'));
    await first.close();
    await using other = await startGateway({ etcd: [etcd.url] });
    await etcd.withClient((client) => meanwhile(client, other));
    return await startGateway(options);
  }

  test('reads back each revision with its author, past a compaction that took none of them', async () => {
    await using gw = await after(async (client, other) => {
      for (const key of ['/elsewhere', '/apisix/data_plane/server_info/1']) await client.put(key).value('{}');
      await compact(client);
      await foreign(client, 'x');
      await other.admin.put('/routes/1', named('b'));
      await client.delete().key('/apisix/routes/2');
    });
    expect(await historyOf(gw)).toEqual([
      '(etcd): x > undefined',
      'admin: a > b',
      '(etcd): undefined > x',
      'admin: undefined > a',
    ]);
    expect((await gw.admin.gw('/undo', {})).json.changes).toMatchObject([{ action: 'create', id: '2' }]);
  });

  test('does not undo an older revision when a compaction has taken them', async () => {
    await using gw = await after(async (client) => {
      for (const name of ['x', 'y']) await foreign(client, name);
      await compact(client);
    });
    expect([await gw.admin.gw('/undo', {}), await nameOf(gw)]).toMatchObject([REFUSED, 'a']);
    expect(gw.log()).toContain('the history lacks some changes');
  });
});
