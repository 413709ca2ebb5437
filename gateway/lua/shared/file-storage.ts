// Lua reads a dictionary without waiting, so workers cannot ask the primary. They map one file instead.
import { hash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import type { DictionaryStorage, Entry } from './dictionary.ts';

/** `folder` is the running gateway's own, and goes when that stops. */
export function fileStorage(folder: string): (name: string) => DictionaryStorage {
  let opened: RootDatabase<Entry | number, string> | undefined;
  return (name) => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    opened ??= open({ path: join(folder, 'lua-shared.mdb'), noSync: true, overlappingSync: false });
    const database = opened;
    // Hashed, since LMDB's keys are short.
    const prefix = hash('sha1', name, 'base64url');
    const keyOf = (key: string): string => `${prefix}:${hash('sha256', key, 'base64url')}`;
    return {
      get usedBytes() {
        return (database.get(prefix) as number | undefined) ?? 0;
      },
      set usedBytes(bytes) {
        database.putSync(prefix, bytes);
      },
      get: (key) => database.get(keyOf(key)) as Entry | undefined,
      set: (entry) => void database.putSync(keyOf(entry.key), entry),
      delete: (key) => void database.removeSync(keyOf(key)),
      entries: () => database.getRange({ start: `${prefix}:`, end: `${prefix};` }).map(({ value }) => value as Entry),
      atomically: (work) => database.transactionSync(work),
    };
  };
}
