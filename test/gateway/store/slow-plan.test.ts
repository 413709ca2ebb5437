import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { createLog } from '../../../gateway/base/log.ts';
import { openStore } from '../../../gateway/server/open-store.ts';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { startEtcd } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { lacks } from '../../support/programs.ts';

const registry = { plugins: new Map(), secretSchemas: () => [] };

/** A store with a counter in it, which a plan reads, and raises after a pause. */
async function counterIn(flags) {
  const log = createLog('error', () => {});
  const settings = resolveSettings({ dataDir: tempFolder(), ...flags });
  const store = await openStore(settings.store, settings.dataDir, { environment: { registry } }, log);
  let count = 0;
  await store.follow((changes) => {
    count = changes.at(-1)?.entry.value.count ?? count;
  });
  const raise = (pause) =>
    store.commit(
      async () => {
        const seen = count;
        await pause();
        expect(count).toBe(seen);
        return [{ key: 'protos/counter', value: { count: seen + 1 } }];
      },
      { by: 'test' },
    );
  return { raise, count: () => count, [Symbol.asyncDispose]: () => store.close() };
}

describe('a plan that pauses', () => {
  test('loses no other commit in the embedded store', async () => {
    await using counter = await counterIn({});
    await Promise.all([20, 0, 5].map((ms) => counter.raise(() => sleep(ms))));
    expect(counter.count()).toBe(3);
  });

  test.skipIf(lacks('etcd'))('runs again when another writer to etcd comes between', async () => {
    const etcd = await startEtcd();
    await using counter = await counterIn({ etcd: [etcd.url] });
    let runs = 0;
    await counter.raise(async () => {
      if (runs++ > 0) return;
      await etcd.withClient((client) => client.put('/apisix/protos/counter').value('{"count":10}').exec());
      await sleep(50);
    });
    expect([runs > 1, counter.count()]).toEqual([true, 11]);
  });
});
