import { describeError, GwError } from '../../src/errors.ts';
import type { Log } from '../log.ts';
import { SerialQueue } from '../serial-queue.ts';
import { META_KEY } from './format.ts';
import { written } from './lmdb.ts';
import { type OwnedDatabase, openOwned } from './owned-database.ts';
import {
  type Attribution,
  BY_EXPIRY,
  type Change,
  type ChangeListener,
  type Entry,
  type Plan,
  type Store,
  type Write,
} from './store.ts';

const FORMAT_VERSION = 1;
const EXPIRY_CHECK_MS = 250;
const EXPIRY_RETRY_MS = 5000;

interface Meta {
  readonly format: number;
  readonly revision: number;
}

type Stored = Omit<Entry, 'key' | 'lease'>;

type Row = { readonly key: string; readonly value: Stored | undefined };

/** The rules in one LMDB file, owned by one process. */
export class EmbeddedStore implements Store {
  readonly description: Store['description'];
  revision: number;
  readonly #owned: OwnedDatabase<Meta>;
  readonly #log: Log;
  readonly #expiries = new Map<string, number>();
  readonly #queue = new SerialQueue();
  #listener: ChangeListener = () => {};
  #expiryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  private constructor(folder: string, owned: OwnedDatabase<Meta>, log: Log) {
    this.description = { type: 'embedded', location: folder };
    this.revision = owned.meta?.revision ?? 0;
    this.#owned = owned;
    this.#log = log;
  }

  static async open(folder: string, log: Log): Promise<EmbeddedStore> {
    const owned = await openOwned<Meta>(folder, 'rules.mdb', FORMAT_VERSION, { isOnlyCopy: true });
    return new EmbeddedStore(folder, owned, log);
  }

  async follow(listener: ChangeListener): Promise<void> {
    this.#listener = listener;
    await this.#queue.run(() => this.#announce(this.#owned.records<Stored>()));
    await this.#expire();
  }

  commit(plan: Plan, attribution: Attribution): Promise<readonly Change[]> {
    return this.#queue.run(async () => this.#write(await plan(), attribution));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#expiryTimer);
    await this.#queue.idle();
    await this.#owned.close();
  }

  async #write(writes: readonly Write[], attribution: Attribution): Promise<readonly Change[]> {
    if (writes.length === 0) return [];
    const { database } = this.#owned;
    const revision = this.revision + 1;
    const rows = writes.map(({ key, value, ttl }): Row => {
      const previous = database.get(key) as Stored | undefined;
      const expiresAt = ttl === 'keep' ? previous?.expiresAt : ttl && Date.now() + ttl * 1000;
      return {
        key,
        value: value && { value, createdIndex: previous?.createdIndex ?? revision, modifiedIndex: revision, expiresAt },
      };
    });
    const batch = database.batch(() => {
      for (const { key, value } of rows) void (value ? database.put(key, value) : database.remove(key));
      void database.put(META_KEY, { format: FORMAT_VERSION, revision });
    });
    await written(batch).catch((cause: unknown) => {
      // What follows a colon is LMDB's page arithmetic.
      const [why] = describeError(cause).split(':');
      throw new GwError('STORE_WRITE_FAILED', `The change was not saved in ${this.description.location}: ${why}.`, {
        fix: 'The earlier rules keep serving. Free some disk space and try again.',
        cause,
      });
    });
    this.revision = revision;
    return this.#announce(rows, attribution);
  }

  async #announce(rows: readonly Row[], attribution?: Attribution): Promise<Change[]> {
    for (const { key, value } of rows) {
      if (value?.expiresAt) this.#expiries.set(key, value.expiresAt);
      else this.#expiries.delete(key);
    }
    this.#scheduleExpiry(EXPIRY_CHECK_MS);
    const changes = rows.map(({ key, value }) => ({ key, entry: value && { key, ...value } }));
    await this.#listener(changes, attribution ? [{ ...attribution, revision: this.revision, changes }] : []);
    return changes;
  }

  #scheduleExpiry(delayMs: number): void {
    if (this.#closed || this.#expiries.size === 0 || this.#expiryTimer) return;
    this.#expiryTimer = setTimeout(() => {
      this.#expiryTimer = undefined;
      void this.#expire();
    }, delayMs).unref();
  }

  /** What is under an object's key goes with it. */
  async #expire(): Promise<void> {
    try {
      await this.commit(
        () =>
          [...this.#expiries]
            .filter(([, expiresAt]) => expiresAt <= Date.now())
            .flatMap(([key]) => [key, ...this.#owned.database.getKeys({ start: `${key}/`, end: `${key}0` })])
            .map((key) => ({ key })),
        { by: BY_EXPIRY },
      );
      this.#scheduleExpiry(EXPIRY_CHECK_MS);
    } catch (error) {
      this.#log.error('cannot delete expired objects', { cause: describeError(error) });
      this.#scheduleExpiry(EXPIRY_RETRY_MS);
    }
  }
}
