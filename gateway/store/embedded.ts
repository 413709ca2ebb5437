import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { RootDatabase } from 'lmdb';
import { describeError, GwError } from '../../src/errors.ts';
import type { Log } from '../log.ts';
import { lockFolder } from './folder-lock.ts';
import { openDatabase } from './lmdb.ts';
import type { Change, ChangeListener, Entry, Store, Write } from './store.ts';

const FORMAT_VERSION = 1;
// No object's key starts with a dot.
const META_KEY = '.meta';
const EXPIRY_CHECK_MS = 250;
const EXPIRY_RETRY_MS = 5000;

interface Meta {
  readonly format: number;
  readonly revision: number;
}
type StoredEntry = Omit<Entry, 'key'>;
type Database = RootDatabase<Meta | StoredEntry, string>;

/** The rules in one LMDB file, owned by one process. */
export class EmbeddedStore implements Store {
  readonly description: Store['description'];
  revision: number;
  readonly #database: Database;
  readonly #unlock: () => Promise<void>;
  readonly #log: Log;
  readonly #expiries = new Map<string, number>();
  #listener: ChangeListener = () => {};
  #queue: Promise<unknown> = Promise.resolve();
  #expiryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  private constructor(folder: string, database: Database, unlock: () => Promise<void>, log: Log) {
    this.description = { type: 'embedded', location: folder };
    this.#database = database;
    this.#unlock = unlock;
    this.#log = log;
    const { format, revision } = (database.get(META_KEY) as Meta | undefined) ?? {
      format: FORMAT_VERSION,
      revision: 0,
    };
    if (format !== FORMAT_VERSION) {
      throw new GwError('STORE_TOO_NEW', `The rules in ${folder} are in format ${format}, which this gw cannot read.`, {
        fix: 'Upgrade gw, or choose another folder with --data-dir.',
      });
    }
    this.revision = revision;
  }

  static async open(folder: string, log: Log): Promise<EmbeddedStore> {
    let unlock: (() => Promise<void>) | undefined;
    let database: Database | undefined;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      unlock = await lockFolder(folder);
      database = openDatabase<Meta | StoredEntry>(join(folder, 'rules.mdb'));
      return new EmbeddedStore(folder, database, unlock, log);
    } catch (cause) {
      await database?.close();
      await unlock?.();
      if (cause instanceof GwError) throw cause;
      throw new GwError('STORE_UNREADABLE', `Cannot open the data folder ${folder}: ${describeError(cause)}.`, {
        fix: 'Check its permissions and the free space, or choose another with --data-dir.',
        cause,
      });
    }
  }

  async follow(listener: ChangeListener): Promise<void> {
    this.#listener = listener;
    const stored = [...this.#database.getRange()]
      .filter(({ key }) => key !== META_KEY)
      .map(({ key, value }) => ({ key, entry: { key, ...(value as StoredEntry) } }));
    await this.#announce(stored);
    await this.#expire();
  }

  commit(plan: () => readonly Write[]): Promise<readonly Change[]> {
    const done = this.#queue.then(() => this.#write(plan()));
    this.#queue = done.catch(() => {});
    return done;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#expiryTimer);
    await this.#queue;
    await this.#database.close();
    await this.#unlock();
  }

  async #write(writes: readonly Write[]): Promise<readonly Change[]> {
    if (writes.length === 0) return [];
    const database = this.#database;
    const revision = this.revision + 1;
    const changes = writes.map(({ key, value, expiresAt }): Change => {
      const createdIndex = (database.get(key) as StoredEntry | undefined)?.createdIndex ?? revision;
      return { key, entry: value && { key, value, createdIndex, modifiedIndex: revision, expiresAt } };
    });
    try {
      await database.batch(() => {
        for (const { key, entry } of changes) {
          const { key: _, ...stored } = entry ?? { key };
          void (entry ? database.put(key, stored as StoredEntry) : database.remove(key));
        }
        void database.put(META_KEY, { format: FORMAT_VERSION, revision });
      });
    } catch (error) {
      throw await this.#explainFailure(error);
    }
    this.revision = revision;
    await this.#announce(changes);
    return changes;
  }

  async #explainFailure(error: unknown): Promise<GwError> {
    // lmdb puts the real cause in a second promise, which would crash the process if left unhandled.
    const cause = await Promise.resolve((error as { commitError?: unknown }).commitError).then(
      () => error,
      (real: unknown) => real,
    );
    // What follows a colon is LMDB's page arithmetic.
    const [why] = describeError(cause).split(':');
    const message = `The change was not saved in ${this.description.location}: ${why}.`;
    return new GwError('STORE_WRITE_FAILED', message, {
      fix: 'The earlier rules keep serving. Free some disk space and try again.',
      cause,
    });
  }

  async #announce(changes: readonly Change[]): Promise<void> {
    for (const { key, entry } of changes) {
      if (entry?.expiresAt === undefined) this.#expiries.delete(key);
      else this.#expiries.set(key, entry.expiresAt);
    }
    this.#scheduleExpiry(EXPIRY_CHECK_MS);
    await this.#listener(changes);
  }

  #scheduleExpiry(delayMs: number): void {
    if (this.#closed || this.#expiries.size === 0 || this.#expiryTimer) return;
    this.#expiryTimer = setTimeout(() => {
      this.#expiryTimer = undefined;
      void this.#expire();
    }, delayMs).unref();
  }

  async #expire(): Promise<void> {
    try {
      await this.commit(() =>
        [...this.#expiries]
          .filter(([, expiresAt]) => expiresAt <= Date.now())
          .flatMap(([key]) => [key, ...this.#database.getKeys({ start: `${key}/`, end: `${key}0` })])
          .map((key) => ({ key })),
      );
      this.#scheduleExpiry(EXPIRY_CHECK_MS);
    } catch (error) {
      this.#log.error('cannot delete expired objects', { cause: describeError(error) });
      this.#scheduleExpiry(EXPIRY_RETRY_MS);
    }
  }
}
