import { hash } from 'node:crypto';
import { describeError } from '../../../src/errors.ts';
import type { JsonObject, Path } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import type { Log } from '../../log.ts';
import { SerialQueue } from '../../serial-queue.ts';
import { SideDatabase } from '../../store/side-database.ts';
import type { Attribution } from '../../store/store.ts';

const FORMAT_VERSION = 1;
export const DEFAULT_MAX_REVISIONS = 10_000;
const MAX_BYTES = 64 * 1024 * 1024;

export interface RecordedChange extends ResourceRef {
  readonly before?: JsonObject;
  readonly after?: JsonObject;
  /** The fields that differ. */
  readonly paths: readonly Path[];
  /** Where either version has a ttl: its end in milliseconds since 1970, or its etcd lease. */
  readonly expiry?: { readonly before?: number | string; readonly after?: number | string };
}

export interface RecordedRevision extends Attribution {
  readonly revision: number;
  readonly time: string;
  readonly changes: readonly RecordedChange[];
}

/** The size is in the key so that a start reads no values. */
type RowKey = [scope: string, revision: number, bytes: number];
type Database = Awaited<ReturnType<SideDatabase<RecordedRevision, RowKey>['open']>>;

/** The latest revisions of one store, on disk. Those that cannot be saved are kept in memory. */
export class Journal {
  /** Why the latest revisions are not on disk, while that is so. */
  problem: string | undefined;
  readonly #file: SideDatabase<RecordedRevision, RowKey>;
  readonly #scope: string;
  readonly #maxRevisions: number;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  /** Oldest first. */
  #keys: RowKey[] = [];
  #bytes = 0;
  readonly #unsaved = new Map<RowKey, RecordedRevision>();
  #toRemove: RowKey[] = [];
  #loading: Promise<Database | undefined> | undefined;

  /** `store` tells this store's revisions from those of others that have used the folder. */
  constructor(folder: string, store: string, maxRevisions: number, log: Log) {
    this.#file = new SideDatabase(folder, 'history.mdb', FORMAT_VERSION, log);
    this.#scope = hash('sha256', store).slice(0, 16);
    this.#maxRevisions = maxRevisions;
    this.#log = log;
  }

  /** Never rejects: the change has been made. */
  append(revisions: readonly RecordedRevision[]): Promise<void> {
    return this.#queue.run(async () => {
      const database = await this.#load();
      for (const recorded of revisions) {
        // A file's revisions start again with each run, and a restored etcd's repeat.
        const revision = Math.max(recorded.revision, (this.#keys.at(-1)?.[1] ?? 0) + 1);
        const key: RowKey = [this.#scope, revision, Buffer.byteLength(JSON.stringify(recorded))];
        this.#keys.push(key);
        this.#bytes += key[2];
        this.#unsaved.set(key, { ...recorded, revision });
      }
      this.#trim();
      if (database) await this.#save();
    });
  }

  /** Newest first. */
  async *read(before = Number.POSITIVE_INFINITY): AsyncIterable<RecordedRevision> {
    const database = await this.#queue.run(() => this.#load());
    for (const key of this.#keys.filter(([, revision]) => revision < before).reverse()) {
      const recorded = this.#unsaved.get(key) ?? database?.get(key);
      if (recorded) yield recorded;
    }
  }

  async close(): Promise<void> {
    await this.#queue.idle();
    await this.#file.close();
  }

  #load(): Promise<Database | undefined> {
    this.#loading ??= this.#file.open().then(
      (database) => {
        this.#keys = [...database.getKeys({ start: [this.#scope, 0], end: [this.#scope, Number.MAX_SAFE_INTEGER] })];
        this.#bytes = this.#keys.reduce((sum, [, , bytes]) => sum + bytes, 0);
        return database;
      },
      (error: unknown) => this.#fail(error),
    );
    return this.#loading;
  }

  /** The latest stays whatever its size, so that it can be undone. */
  #trim(): void {
    while (this.#keys.length > 1 && (this.#keys.length > this.#maxRevisions || this.#bytes > MAX_BYTES)) {
      const key = this.#keys.shift() as RowKey;
      this.#bytes -= key[2];
      if (!this.#unsaved.delete(key)) this.#toRemove.push(key);
    }
  }

  async #save(): Promise<void> {
    try {
      await this.#file.write((database) => {
        for (const key of this.#toRemove) database.removeSync(key);
        for (const [key, recorded] of this.#unsaved) database.putSync(key, recorded);
      });
      this.#unsaved.clear();
      [this.#toRemove, this.problem] = [[], undefined];
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): undefined {
    if (this.problem === undefined) this.#log.error('cannot save the history', { cause: describeError(error) });
    this.problem = describeError(error);
  }
}
