import { join } from 'node:path';
import type { RootDatabase } from 'lmdb';
import { lockFolder } from './folder-lock.ts';
import { META_KEY, tooNew } from './format.ts';
import { createUnlessThere, inDataFolder, openDatabase } from './lmdb.ts';

export interface OwnedDatabase<Meta> {
  readonly database: RootDatabase<unknown, string>;
  /** Absent in a new database. */
  readonly meta: Meta | undefined;
  /** Every record but those for bookkeeping. */
  records<Value>(): { key: string; value: Value }[];
  close(): Promise<void>;
}

/**
 * Locks the data folder and opens one database in it, whose meta record must have this `format`.
 * With `isOnlyCopy`, an empty file is a loss to be told of, and not a fresh start.
 */
export function openOwned<Meta extends { readonly format: number }>(
  folder: string,
  name: string,
  format: number,
  { isOnlyCopy = false } = {},
): Promise<OwnedDatabase<Meta>> {
  return inDataFolder(folder, async () => {
    const path = join(folder, name);
    const unlock = await lockFolder(folder);
    let opened: RootDatabase<unknown, string> | undefined;
    const close = async (): Promise<void> => {
      await opened?.close();
      await unlock();
    };
    try {
      if (isOnlyCopy) await createUnlessThere(path);
      const database = openDatabase<unknown>(path);
      opened = database;
      const meta = database.get(META_KEY) as Meta | undefined;
      if (meta && meta.format !== format)
        throw tooNew(path, meta.format, 'Upgrade gw, or choose another folder with --data-dir.');
      return { database, meta, records: () => recordsIn(database), close };
    } catch (error) {
      await close();
      throw error;
    }
  });
}

export function recordsIn<Value>(database: RootDatabase<unknown, string>): { key: string; value: Value }[] {
  return [...database.getRange()].filter(({ key }) => !key.startsWith('.')) as { key: string; value: Value }[];
}
