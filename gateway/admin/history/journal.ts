import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { inSlices, runInSlices } from '../../base/time-slices.ts';
import type { Row } from '../../store/lmdb.ts';
import { SideDatabase } from '../../store/side-database.ts';
import type { Position, Progress } from '../../store/store.ts';
import { decodeRevision, encodeRevision, type RecordedRevision } from './revision-text.ts';

const FORMAT_VERSION = 1;
export const DEFAULT_MAX_REVISIONS = 10_000;
const MAX_BYTES = 64 * 1024 * 1024;

/** The size is in the key so that a start reads no values. */
type RowKey = [scope: string, revision: number, bytes: number];
type CursorKey = [scope: string, name: 'cursor'];
type Database = Awaited<ReturnType<SideDatabase<Cursor, RowKey | CursorKey>['open']>>;

/** Saved together with the revisions that lead to it. */
interface Cursor {
  /** How far the store's revisions are on record. */
  readonly position: Position;
  readonly gapAfter: number;
}

/** The latest revisions of one store, on disk. Those that cannot be saved are kept in memory. */
export class Journal {
  /** Why the latest revisions are not on disk, while that is so. */
  problem: string | undefined;
  /** How far the store's revisions are on disk. */
  savedPosition: Position | undefined;
  /** Some time after this revision, the rules last changed in a way that is not on record. 0 for never. */
  gapAfter = 0;
  #position: Position | undefined;
  readonly #file: SideDatabase<Cursor, RowKey | CursorKey>;
  readonly #scope: string;
  readonly #maxRevisions: number;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  /** Oldest first. */
  #keys: RowKey[] = [];
  #bytes = 0;
  readonly #unsaved = new Map<RowKey, Buffer>();
  #toRemove: RowKey[] = [];
  #loading: Promise<Database | undefined> | undefined;

  /** `store` tells this store's revisions from those of others that have used the folder. */
  constructor(folder: string, store: string, maxRevisions: number, log: Log) {
    this.#file = new SideDatabase(folder, 'history.mdb', FORMAT_VERSION, log);
    this.#scope = hash('sha256', store).slice(0, 16);
    this.#maxRevisions = maxRevisions;
    this.#log = log;
  }

  /** Reads `savedPosition`. Never rejects. */
  async open(): Promise<void> {
    await this.#load();
  }

  /** Never rejects: the change has been made. */
  append(revisions: readonly RecordedRevision[], progress?: Progress): Promise<void> {
    return this.#queue.run(async () => {
      const database = await this.#load();
      for await (const [, recorded] of inSlices(revisions)) {
        // A file's revisions start again with each run, and a restored etcd's repeat.
        const revision = Math.max(recorded.revision, this.#latest + 1);
        const bytes = await runInSlices(encodeRevision({ ...recorded, revision }));
        const key: RowKey = [this.#scope, revision, bytes.length];
        this.#keys.push(key);
        this.#bytes += key[2];
        this.#unsaved.set(key, bytes);
        this.#trim();
      }
      if (progress?.hasGap) this.gapAfter = this.#latest;
      this.#position = progress?.position;
      if (database && (revisions.length > 0 || !isDeepStrictEqual(this.#position, this.savedPosition)))
        await this.#save();
    });
  }

  /** Newest first. */
  async *read(before = Number.POSITIVE_INFINITY): AsyncIterable<RecordedRevision> {
    const database = await this.#queue.run(() => this.#load());
    for await (const [, key] of inSlices(this.#keys.filter(([, revision]) => revision < before).reverse())) {
      const bytes = this.#unsaved.get(key) ?? database?.getBinary(key);
      if (bytes) yield await runInSlices(decodeRevision(bytes));
    }
  }

  async close(): Promise<void> {
    await this.#queue.idle();
    await this.#file.close();
  }

  get #latest(): number {
    return this.#keys.at(-1)?.[1] ?? 0;
  }

  #load(): Promise<Database | undefined> {
    this.#loading ??= this.#file.open().then(
      (database) => {
        this.#keys = [
          ...database.getKeys({ start: [this.#scope, 0], end: [this.#scope, Number.MAX_SAFE_INTEGER] }),
        ] as RowKey[];
        this.#bytes = this.#keys.reduce((sum, [, , bytes]) => sum + bytes, 0);
        const cursor = database.get([this.#scope, 'cursor']);
        // An earlier release kept no cursor.
        this.savedPosition = cursor?.position ?? (this.#latest > 0 ? { revision: this.#latest } : undefined);
        this.gapAfter = cursor?.gapAfter ?? 0;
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
      const [position, gapAfter] = [this.#position, this.gapAfter];
      const rows: Row<RowKey | CursorKey>[] = [
        ...this.#toRemove.map((key): Row<RowKey> => [key, undefined]),
        ...this.#unsaved,
      ];
      if (position) rows.push([[this.#scope, 'cursor'], { position, gapAfter } satisfies Cursor]);
      await this.#file.write(rows);
      this.savedPosition = position;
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
