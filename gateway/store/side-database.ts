import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Key, RootDatabase } from 'lmdb';
import type { Log } from '../base/log.ts';
import type { Work } from '../base/time-slices.ts';
import { META_KEY, tooNew } from './format.ts';
import type { Row } from './lmdb.ts';

/**
 * A database beside the rules, which serving does not depend on. It opens on first use, and takes no lock:
 * gateways that follow rules files may share a data folder.
 */
export class SideDatabase<Value, K extends Key> {
  readonly path: string;
  readonly #folder: string;
  readonly #format: number;
  readonly #log: Log;
  #opening: Promise<RootDatabase<Value, K>> | undefined;

  constructor(folder: string, name: string, format: number, log: Log) {
    this.path = join(folder, name);
    this.#folder = folder;
    this.#format = format;
    this.#log = log;
  }

  /** A failure is tried again by the next call. */
  open(): Promise<RootDatabase<Value, K>> {
    this.#opening ??= this.#open().catch((error: unknown) => {
      this.#opening = undefined;
      throw error;
    });
    return this.#opening;
  }

  /** Runs `work` in a transaction, and resolves once that is on disk. */
  async transact(work: (database: RootDatabase<Value, K>) => Work): Promise<void> {
    const [database, { transact }] = await Promise.all([this.open(), import('./lmdb.ts')]);
    await transact(database, work(database));
  }

  /** All of them or none. */
  async write(rows: Iterable<Row<K>>): Promise<void> {
    const [database, { writeRows }] = await Promise.all([this.open(), import('./lmdb.ts')]);
    await writeRows(database, rows);
  }

  async close(): Promise<void> {
    await this.#opening?.then(
      (database) => database.close(),
      () => {},
    );
  }

  async #open(): Promise<RootDatabase<Value, K>> {
    const { inDataFolder, openDatabase, written } = await import('./lmdb.ts');
    return inDataFolder(this.#folder, async () => {
      // LMDB takes such a file for a new one. With nothing in it to save, there is no reason to refuse it.
      if (statSync(this.path, { throwIfNoEntry: false })?.size === 0)
        this.#log.warn(
          `${this.path} was cut to no bytes, and starts empty; to get back what it held, stop gw and restore it from a backup`,
        );
      const database = openDatabase<{ format: number }>(this.path);
      try {
        const format = database.get(META_KEY)?.format;
        if (format === undefined) await written(database.put(META_KEY, { format: this.#format }));
        else if (format !== this.#format) throw tooNew(this.path, format, 'Upgrade gw.');
        return database as unknown as RootDatabase<Value, K>;
      } catch (error) {
        await database.close();
        throw error;
      }
    });
  }
}
