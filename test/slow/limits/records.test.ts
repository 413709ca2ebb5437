// How much history and usage a gateway keeps. Where writing it all would take minutes, most of it is put straight
// into the file, in the format that docs/configuration.md gives.
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { ANSWERING, KIB, MIB } from '../../support/limits.ts';

const HOUR_MS = 3_600_000;
const ROUTE = { uri: '/', plugins: ANSWERING };
const isKept = async (gw, revision) =>
  (await gw.admin.gw(`/history?before=${revision + 1}&limit=1`)).text.includes(`"revision":${revision},`);

/** Runs a gateway for the length of `work`. */
async function withGateway(dataDir, work) {
  await using gw = await startGateway({ dataDir });
  return await work(gw);
}

async function edit(file, change) {
  const database = open({ path: file, encoding: 'json' });
  database.transactionSync(() => change(database));
  await database.close();
}

test('the history keeps 10,000 revisions', async () => {
  const dataDir = tempFolder();
  await withGateway(dataDir, (gw) => gw.admin.put('/routes/a', ROUTE));
  await edit(join(dataDir, 'history.mdb'), (database) => {
    const [
      {
        key: [store, , size],
        value,
      },
    ] = [...database.getRange()].filter(({ key }) => key !== '.meta');
    for (let revision = 2; revision < 10_000; revision++)
      database.putSync([store, revision, size], { ...value, revision });
  });
  await using gw = await startGateway({ dataDir });
  await gw.admin.put('/routes/b', ROUTE);
  expect([await isKept(gw, 1), await isKept(gw, 10_000)]).toEqual([true, true]);
  await gw.admin.put('/routes/c', ROUTE);
  expect([await isKept(gw, 1), await isKept(gw, 2)]).toEqual([false, true]);
});

test.each(['x', '語'])('the history keeps 64 MiB of %s', async (letter) => {
  await using gw = await startGateway();
  async function write(id, size) {
    const body = letter.repeat(size / Buffer.byteLength(letter));
    const value = { uri: `/${id}`, plugins: { mocking: { response_example: body } } };
    expect((await gw.admin.gw('/apply', { edits: [{ kind: 'route', id, value }] })).status).toBe(200);
  }
  await write('a', KIB);
  // The rest of the revisions takes less than this.
  await write('b', 64 * MIB - 4 * KIB);
  expect(await isKept(gw, 1)).toBe(true);
  await write('c', 3 * KIB);
  expect(await isKept(gw, 1)).toBe(false);
});

test('usage is kept for 400 days', async () => {
  const dataDir = tempFolder();
  onTestFinished(() => vi.useRealTimers());
  async function oldestAfterRequestAt(hours) {
    vi.setSystemTime(Date.parse('2030-01-01T00:30:00Z') + hours * HOUR_MS);
    await edit(join(dataDir, 'usage.mdb'), (database) =>
      database.putSync('.clock', { elapsedMs: hours * HOUR_MS, uptimeMs: 0, bootId: 'an earlier one' }),
    );
    await withGateway(dataDir, (gw) => gw.request('/'));
    return (await withGateway(dataDir, (gw) => gw.admin.gw('/usage?since=2029-01-01T00:00:00Z'))).json.rows[0].hour;
  }
  await oldestAfterRequestAt(0);
  expect(await oldestAfterRequestAt(400 * 24)).toBe('2030-01-01T00:00:00Z');
  expect(await oldestAfterRequestAt(400 * 24 + 1.1)).toBe('2031-02-05T00:00:00Z');
});

test('an answer about usage has 500,000 rows', async () => {
  const dataDir = tempFolder();
  await withGateway(dataDir, (gw) => gw.request('/'));
  const hour = Math.floor(Date.now() / HOUR_MS) - 2;
  await edit(join(dataDir, 'usage.mdb'), (database) => {
    for (let row = 0; row < 500_000; row++) database.putSync([hour, `c${row}`, '', ''], [1, 0, 0, 0, 0]);
  });
  await using gw = await startGateway({ dataDir });
  const withoutLatest = `/usage?until=${new Date((hour + 1) * HOUR_MS).toISOString()}`;
  expect((await gw.admin.gw(withoutLatest)).json.rows.length).toBe(500_000);
  expect((await gw.admin.gw('/usage')).text.slice(0, 200)).toContain('over 500000 rows');
});
