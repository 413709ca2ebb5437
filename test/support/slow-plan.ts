import { expect } from 'vitest';
import { createLog } from '../../gateway/base/log.ts';
import { openStore } from '../../gateway/server/open-store.ts';
import { resolveSettings } from '../../gateway/settings/resolve.ts';
import { tempFolder } from './folders.ts';

const registry = { plugins: new Map(), secretSchemas: () => [] };

/** A store with a counter in it, which a plan reads, and raises after a pause. */
export async function counterIn(flags) {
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
