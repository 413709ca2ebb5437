// The date is wrong: while gw runs, at its start, or across a restart. Nothing stored goes early, or stays for ever.
import { readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'lmdb';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createLog } from '../../../gateway/base/log.ts';
import { DiskIndex } from '../../../gateway/state/cache/disk-index.ts';
import { LocalKeyValues } from '../../../gateway/state/local-key-values.ts';
import { tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const YEARS_MS = 730 * DAY_MS;
const ROUTE = { uri: '/', plugins: {} };
const realNow = Date.now;

function shiftDate(ms) {
  vi.spyOn(Date, 'now').mockImplementation(() => realNow() + ms);
  onTestFinished(() => vi.restoreAllMocks());
}

async function edit(file, change) {
  const database = open({ path: file, encoding: 'json' });
  database.transactionSync(() => change(database));
  await database.close();
}

/** As if gw had run for so long, and the machine had then been rebooted. */
const later = ({ elapsedMs }, ms) => ({ elapsedMs: elapsedMs + ms, uptimeMs: 0, bootId: 'an earlier one' });

describe('usage', () => {
  const config = { gw: { usage: { retention_days: 2 } } };
  const age = (dataDir, ms) =>
    edit(join(dataDir, 'usage.mdb'), (database) => database.putSync('.clock', later(database.get('.clock'), ms)));

  /** Counts a request on a day, and gives all the days that are on record then. */
  async function countOn(dataDir, day) {
    shiftDate(day * DAY_MS);
    await using gw = await startGateway({ dataDir, config });
    await gw.request('/');
    await gw.close();
    await using reader = await startGateway({ dataDir, config });
    const { rows } = (await reader.admin.gw('/usage?since=1990-01-01T00:00:00Z&until=2090-01-01T00:00:00Z')).json;
    return [...new Set(rows.map(({ hour }) => Math.round((Date.parse(hour) - realNow()) / DAY_MS) + 0))];
  }

  test('outlasts a clock that is ahead or behind, and what was counted under those goes in its turn', async () => {
    const dataDir = tempFolder();
    for (const day of [0, 730, -730]) await countOn(dataDir, day);
    await age(dataDir, DAY_MS);
    expect(await countOn(dataDir, 1)).toEqual([-730, 0, 1, 730]);
    await age(dataDir, DAY_MS + 2 * HOUR_MS);
    expect(await countOn(dataDir, 2)).toEqual([1, 2]);
  });

  test('of an earlier release is as old as the hours after it show', async () => {
    const dataDir = tempFolder();
    const hour = Math.floor(realNow() / HOUR_MS);
    await edit(join(dataDir, 'usage.mdb'), (database) => {
      database.putSync('.meta', { format: 1 });
      for (let ago = 0; ago < 5 * 24; ago++) database.putSync([hour - ago, 'ada', '', ''], [1, 0, 0, 0, 0]);
    });
    expect(await countOn(dataDir, 730)).toEqual([-2, -1, 0, 730]);
  });
});

describe('an object with a ttl', () => {
  const exists = async (gw) => (await gw.admin.get('/routes/1')).status === 200;

  test('outlasts a clock that is ahead, also at a start', async () => {
    const dataDir = tempFolder();
    await using first = await startGateway({ dataDir });
    await first.admin.put('/routes/1?ttl=3600', ROUTE);
    shiftDate(YEARS_MS);
    await sleep(400);
    await first.close();
    await using gw = await startGateway({ dataDir });
    expect(await exists(gw)).toBe(true);
  });

  test('ends on time if it was made while the clock was ahead, or brought back by an undo then', async () => {
    await using gw = await startGateway();
    await gw.admin.put('/routes/2?ttl=2', ROUTE);
    await gw.admin.put('/routes/2', ROUTE);
    shiftDate(YEARS_MS);
    await gw.admin.gw('/undo', {});
    await gw.admin.put('/routes/1?ttl=1', ROUTE);
    shiftDate(0);
    await expect.poll(async () => (await gw.admin.get('/routes')).json.total, { timeout: 10_000 }).toBe(0);
  });

  test('counts the time that gw was stopped while the machine was up', async () => {
    const dataDir = tempFolder();
    await using first = await startGateway({ dataDir });
    await first.admin.put('/routes/1?ttl=3600', ROUTE);
    await first.close();
    const stopFor = (ms, bootId) =>
      edit(join(dataDir, 'rules.mdb'), (database) => {
        const { clock, ...meta } = database.get('.meta');
        database.putSync('.meta', { ...meta, clock: { ...clock, uptimeMs: clock.uptimeMs - ms, ...bootId } });
      });
    await stopFor(2 * HOUR_MS, { bootId: "another machine's" });
    await using moved = await startGateway({ dataDir });
    expect(await exists(moved)).toBe(true);
    await moved.close();
    await stopFor(2 * HOUR_MS);
    await using gw = await startGateway({ dataDir });
    expect(await exists(gw)).toBe(false);
  });

  test.each([
    ['a wrong clock keeps it', HOUR_MS, true],
    ['one that had run out goes', -HOUR_MS, false],
  ])('from an earlier release: %s', async (_name, leftMs, isKept) => {
    const dataDir = tempFolder();
    await edit(join(dataDir, 'rules.mdb'), (database) => {
      database.putSync('.meta', { format: 1, revision: 1 });
      database.putSync('routes/1', { value: ROUTE, createdIndex: 1, modifiedIndex: 1, expiresAt: realNow() + leftMs });
    });
    shiftDate(YEARS_MS);
    await using gw = await startGateway({ dataDir });
    expect(await exists(gw)).toBe(isKept);
  });
});

test('a key-value entry, such as a session, outlasts a clock that is ahead', () => {
  const keyValues = new LocalKeyValues();
  keyValues.answer({ type: 'set', key: 'a', text: 'kept', lifeMs: HOUR_MS });
  shiftDate(YEARS_MS);
  keyValues.sweep();
  expect(keyValues.answer({ type: 'get', key: 'a' })).toBe('kept');
});

test('a cache file from the future is the first to make room', async () => {
  const path = tempFolder();
  const [right, wrong] = ['a', 'b'].map((digit) => `${digit.repeat(32)}-${'0'.repeat(32)}`);
  for (const name of [right, wrong]) writeFileSync(join(path, name), 'x');
  utimesSync(join(path, wrong), new Date(), new Date(realNow() + YEARS_MS));
  const index = new DiskIndex(
    { path, levels: [], bytes: 4096 },
    1 << 20,
    createLog('error', () => {}),
  );
  await index.close();
  expect(readdirSync(path)).toEqual([right]);
});
