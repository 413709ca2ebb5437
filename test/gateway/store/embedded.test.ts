import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { runGw } from '../../support/cli.ts';
import { tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { startEcho } from '../../support/upstreams.ts';

const args = ['--admin-key', KEY];
const route = { uri: '/', plugins: {} };

test('kill -9 in the middle of writing loses nothing that was acknowledged', async () => {
  const home = tempFolder();
  await using first = await spawnGateway({ home, args });
  const acknowledged = [];
  let next = 0;
  const writeUntilKilled = async () => {
    while (next < 1000) {
      const { json } = await adminClient(first.adminUrl, KEY).put(`/routes/r${++next}`, { ...route, uri: `/${next}` });
      if (acknowledged.push(json) === 60) void first.stop('SIGKILL');
    }
  };
  await Promise.allSettled([1, 2, 3, 4].map(writeUntilKilled));

  await using second = await spawnGateway({ home, args });
  const admin = adminClient(second.adminUrl, KEY);
  expect(acknowledged.length).toBeGreaterThanOrEqual(60);
  expect((await admin.get('/routes')).json.list).toEqual(expect.arrayContaining(acknowledged));
  expect((await admin.put('/routes/new', route)).json.createdIndex).toBeGreaterThan(acknowledged.length);
});

test('when the store cannot grow, a write gets an error and the old rules keep serving', async () => {
  await using upstream = await startEcho();
  const home = tempFolder();
  const wrapper = ['sh', '-c', 'ulimit -f 1024 && exec "$@"', 'sh'];
  await using gw = await spawnGateway({ home, args, wrapper });
  const admin = adminClient(gw.adminUrl, KEY);
  await admin.put('/routes/1', { uri: '/', upstream: upstream.config });

  const huge = { uri: '/', upstream: upstream.config, vars: [['arg_a', '==', 'x'.repeat(1_200_000)]] };
  const { status, json } = await admin.tryPut('/routes/1', huge);
  expect([status, json.error_msg]).toEqual([503, expect.stringMatching(/was not saved.*Free some disk space/)]);
  expect((await send(gw.proxyUrl, '/')).status).toBe(200);
  expect((await admin.tryPut('/routes/2', route)).status).toBe(201);
  expect(await gw.stop()).toBe(0);
});

test('a second gateway on the same folder is refused in one line, and the first is unharmed', async () => {
  const home = tempFolder();
  await using first = await spawnGateway({ home, args });
  const second = await runGw(['serve', '--port', 'off', '--admin-port', '0'], { GW_HOME: home });
  expect(second).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(`^error: Another gateway \\(process ${first.pid}\\).*--data-dir.\n$`),
  });
  expect((await adminClient(first.adminUrl, KEY).put('/routes/1', route)).status).toBe(201);
});

test('a ttl runs on across a restart', async () => {
  const dataDir = tempFolder();
  const before = await startGateway({ dataDir });
  await before.admin.put('/routes/1?ttl=1', route);
  await before.close();
  await using gw = await startGateway({ dataDir });
  await expect.poll(async () => (await gw.admin.get('/routes/1')).status).toBe(404);
});

async function folderWith(records) {
  const dataDir = tempFolder();
  const database = open({ path: join(dataDir, 'rules.mdb'), encoding: 'json' });
  for (const [key, value] of Object.entries(records)) await database.put(key, value);
  await database.close();
  return dataDir;
}

test('a store in format 1 opens', async () => {
  const stored = { value: { id: '1', ...route }, createdIndex: 2, modifiedIndex: 5 };
  await using gw = await startGateway({
    dataDir: await folderWith({ '.meta': { format: 1, revision: 5 }, 'routes/1': stored }),
  });
  expect((await gw.admin.get('/routes/1')).json).toEqual({ key: '/apisix/routes/1', ...stored });
  expect((await gw.admin.put('/routes/1', route)).json.modifiedIndex).toBe(6);
});

test('a store in a later format is left alone', async () => {
  await expect(startGateway({ dataDir: await folderWith({ '.meta': { format: 99 } }) })).rejects.toThrow('format 99');
});

test('a store that was cut short is refused, and left as it is', async () => {
  const stored = { value: { ...route, desc: 'x'.repeat(200) }, createdIndex: 1, modifiedIndex: 1 };
  const records = Array.from({ length: 60 }, (_, n) => [`routes/${n}`, stored]);
  const dataDir = await folderWith(Object.fromEntries(records));
  const path = join(dataDir, 'rules.mdb');
  const whole = readFileSync(path);
  for (const size of [0, 100, 4096, 8192, 20_000]) {
    writeFileSync(path, whole.subarray(0, size));
    await expect(startGateway({ dataDir })).rejects.toThrow('rules.mdb is damaged');
    expect(readFileSync(path).equals(whole.subarray(0, size))).toBe(true);
  }
});

test.each([0, 4096])('a first start that died after writing %d bytes does not stop the next', async (size) => {
  const dataDir = tempFolder();
  writeFileSync(join(dataDir, 'rules.mdb.new'), Buffer.alloc(size));
  await using gw = await startGateway({ dataDir });
  expect((await gw.admin.put('/routes/1', route)).status).toBe(201);
  expect(readdirSync(dataDir).filter((name) => name.includes('.new'))).toEqual([]);
});

test('a first start without room for the store leaves none that looks damaged', async () => {
  const home = tempFolder();
  await (await spawnGateway({ home, args })).stop();
  rmSync(join(home, 'data/rules.mdb'));
  const wrapper = ['sh', '-c', 'ulimit -f 1 && exec "$@"', 'sh'];
  await expect(spawnGateway({ home, args, wrapper })).rejects.toThrow('gw serve exited');
  await using gw = await startGateway({ dataDir: join(home, 'data') });
  expect((await gw.admin.put('/routes/1', route)).status).toBe(201);
});

test('a store opens whose last pages are free and were never written', async () => {
  const stored = { value: { id: '1', ...route }, createdIndex: 1, modifiedIndex: 1 };
  const dataDir = await folderWith({ '.meta': { format: 1, revision: 1 }, 'routes/1': stored });
  const path = join(dataDir, 'rules.mdb');
  const database = open({ path, encoding: 'json' });
  for (let round = 0; round < 8; round++) await database.put('routes/1', stored);
  database.transactionSync(() => {
    database.putSync('routes/1', stored);
    database.putSync('large', 'x'.repeat(100_000));
    database.removeSync('large');
  });
  const { lastPageNumber, pageSize } = database.getStats();
  await database.close();
  expect(statSync(path).size).toBeLessThan(lastPageNumber * pageSize);
  await using gw = await startGateway({ dataDir });
  expect((await gw.admin.get('/routes/1')).status).toBe(200);
});

const asProcessOne = ['unshare', '--map-root-user', '--pid', '--kill-child'];
const lacksNamespaces = spawnSync(asProcessOne[0], [...asProcessOne.slice(1), 'true']).status !== 0;

test.skipIf(lacksNamespaces)('of two gateways that are each process 1, the second waits its turn', async () => {
  const options = { home: tempFolder(), args, wrapper: asProcessOne };
  await using first = await spawnGateway(options);
  await expect(spawnGateway(options)).rejects.toThrow('Another gateway (process 1 of another container) is using');
  expect((await adminClient(first.adminUrl, KEY).put('/routes/1', route)).status).toBe(201);
  await first.stop('SIGKILL');
  await using next = await spawnGateway(options);
  expect((await adminClient(next.adminUrl, KEY).get('/routes/1')).status).toBe(200);
});
