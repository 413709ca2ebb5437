import { join } from 'node:path';
import type { RootDatabase } from 'lmdb';
import { GwError } from '../../src/errors.ts';
import { lockFolder } from './folder-lock.ts';
import { inDataFolder, openDatabase } from './lmdb.ts';

// No object's key starts with a dot.
export const META_KEY = '.meta';

export interface OwnedDatabase<Meta> {
  readonly database: RootDatabase<unknown, string>;
  /** Absent in a new database. */
  readonly meta: Meta | undefined;
  /** Every record but the meta record. */
  records<Value>(): { key: string; value: Value }[];
  close(): Promise<void>;
}

/** Locks the data folder and opens one database in it, whose meta record must have this `format`. */
export function openOwned<Meta extends { readonly format: number }>(
  folder: string,
  name: string,
  format: number,
): Promise<OwnedDatabase<Meta>> {
  return inDataFolder(folder, async () => {
    const unlock = await lockFolder(folder);
    let opened: RootDatabase<unknown, string> | undefined;
    const close = async (): Promise<void> => {
      await opened?.close();
      await unlock();
    };
    try {
      const database = openDatabase<unknown>(join(folder, name));
      opened = database;
      const meta = database.get(META_KEY) as Meta | undefined;
      if (meta && meta.format !== format) {
        throw new GwError(
          'STORE_TOO_NEW',
          `${join(folder, name)} is in format ${meta.format}, which this gw cannot read.`,
          {
            fix: 'Upgrade gw, or choose another folder with --data-dir.',
          },
        );
      }
      const records = <Value>() =>
        [...database.getRange()].filter(({ key }) => key !== META_KEY) as { key: string; value: Value }[];
      return { database, meta, records, close };
    } catch (error) {
      await close();
      throw error;
    }
  });
}
