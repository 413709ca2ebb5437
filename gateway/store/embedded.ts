import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import type { Log } from '../base/log.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import { each, mapped, runInSlices, type Work } from '../base/time-slices.ts';
import { META_KEY, tooNew } from './format.ts';
import { openDatabase, type Row, writeRows } from './lmdb.ts';
import { type OwnedDatabase, openOwned, recordsIn } from './owned-database.ts';
import { RevisionLog } from './revision-log.ts';
import { type ClockReading, SteadyClock } from './steady-clock.ts';
import {
  type Attribution,
  BY_EXPIRY,
  type Change,
  type ChangeListener,
  type Entry,
  type Plan,
  type RecordedPosition,
  type Revision,
  type Store,
  type Write,
} from './store.ts';

const FILE = 'rules.mdb';
const FORMAT_VERSION = 1;
const EXPIRY_CHECK_MS = 250;
const EXPIRY_RETRY_MS = 5000;
/** While anything has a ttl. A power cut prolongs it by at most this, besides the time that the machine is off. */
const CLOCK_SAVE_MS = 60_000;
/** More logged changes than this are not left for the next commit to remove. */
const LARGE_LOG = 100;

interface Meta {
  readonly format: number;
  readonly revision: number;
  readonly clock?: ClockReading;
}

type Stored = Omit<Entry, 'key' | 'lease'>;

const rowOf = ({ key, entry }: Change): Row => {
  if (!entry) return [key, undefined];
  const { key: _, ...stored } = entry;
  return [key, stored];
};

/** What a data folder holds, whether or not a gateway is using it. It takes no lock, and changes no rule. */
export async function readEmbedded(folder: string): Promise<Entry[]> {
  const path = join(folder, FILE);
  if (!existsSync(path))
    throw new GwError('NOT_FOUND', `${folder} has no ${FILE}.`, { fix: 'Give the data folder of a gw.' });
  const database = openDatabase<unknown>(path, { readOnly: true });
  try {
    const { format = FORMAT_VERSION } = (database.get(META_KEY) as Meta | undefined) ?? {};
    if (format !== FORMAT_VERSION) throw tooNew(path, format, 'Upgrade gw.');
    return recordsIn<Stored>(database).map(({ key, value }) => ({ key, ...value }));
  } finally {
    await database.close();
  }
}

/** The rules in one LMDB file, owned by one process. */
export class EmbeddedStore implements Store {
  readonly description: Store['description'];
  readonly clock: SteadyClock;
  revision: number;
  readonly #owned: OwnedDatabase<Meta>;
  readonly #log: Log;
  readonly #deadlines = new Map<string, number>();
  readonly #revisions = new RevisionLog();
  readonly #queue = new SerialQueue();
  /** The latest revision on disk. */
  #saved: number;
  #listener: ChangeListener = () => {};
  #recorded: RecordedPosition = () => undefined;
  #clockSavedAt = Number.NEGATIVE_INFINITY;
  #expiryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  private constructor(folder: string, owned: OwnedDatabase<Meta>, log: Log) {
    this.description = { type: 'embedded', location: folder };
    this.#saved = owned.meta?.revision ?? 0;
    this.revision = this.#saved;
    this.clock = new SteadyClock(owned.meta?.clock);
    this.#owned = owned;
    this.#log = log;
  }

  static async open(folder: string, log: Log): Promise<EmbeddedStore> {
    const owned = await openOwned<Meta>(folder, FILE, FORMAT_VERSION, { isOnlyCopy: true });
    return new EmbeddedStore(folder, owned, log);
  }

  async follow(listener: ChangeListener, recorded: RecordedPosition = () => this): Promise<void> {
    [this.#listener, this.#recorded] = [listener, recorded];
    await this.#queue.run(async () => {
      const changes = await this.#readAll();
      const since = recorded()?.revision;
      const missed = this.#revisions.read(this.#owned.database).filter(({ revision }) => revision > (since ?? 0));
      await this.#announce(changes, missed, since !== undefined && since + missed.length !== this.#saved);
    });
    await this.#expire();
  }

  commit(plan: Plan, attribution: Attribution): Promise<readonly Change[]> {
    return this.#queue.run(async () => this.#write(await plan(), attribution));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#expiryTimer);
    await this.#queue.idle();
    if (this.#revisions.size + this.#deadlines.size > 0) await this.#tidy();
    await this.#owned.close();
  }

  /** An earlier release stored only the date on which a ttl ends. Such objects get their deadlines here. */
  async #readAll(): Promise<Change[]> {
    const { mtimeMs } = statSync(join(this.description.location, FILE));
    const converted: Row[] = [];
    const changes = this.#owned.records<Stored>().map(({ key, value }): Change => {
      const { expiresAt, deadline } = value;
      if (!expiresAt || deadline !== undefined) return { key, entry: { key, ...value } };
      // Today's date is not believed if it would delete the object.
      const leftMs = expiresAt - (expiresAt > Date.now() ? Date.now() : mtimeMs);
      const stored = { ...value, deadline: this.clock.now() + leftMs };
      converted.push([key, stored]);
      return { key, entry: { key, ...stored } };
    });
    if (converted.length > 0) await this.#tidy(converted);
    return changes;
  }

  async #write(writes: readonly Write[], attribution: Attribution): Promise<readonly Change[]> {
    if (writes.length === 0) return [];
    const { revision, rows } = await runInSlices(this.#nextRevision(writes, attribution));
    await this.#save(rows, revision.revision).catch((cause: unknown) => {
      // What follows a colon is LMDB's page arithmetic.
      const [why] = describeError(cause).split(':');
      throw new GwError('STORE_WRITE_FAILED', `The change was not saved in ${this.description.location}: ${why}.`, {
        fix: 'The earlier rules keep serving. Free some disk space and try again.',
        cause,
      });
    });
    this.#saved = revision.revision;
    this.#revisions.noteAdded(revision);
    await this.#announce(revision.changes, [revision], false);
    if (writes.length > LARGE_LOG && !this.#closed) void this.#queue.run(() => this.#tidy());
    return revision.changes;
  }

  *#nextRevision(writes: readonly Write[], attribution: Attribution): Work<{ revision: Revision; rows: Row[] }> {
    const number = this.#saved + 1;
    const previous = new Map<string, Entry | undefined>();
    const changes = yield* mapped(writes, ({ key, value, ttl }): Change => {
      const stored = this.#owned.database.get(key) as Stored | undefined;
      previous.set(key, stored && { key, ...stored });
      if (!value) return { key };
      const [expiresAt, deadline] =
        ttl === 'keep'
          ? [stored?.expiresAt, this.#deadlines.get(key)]
          : [Date.now(), this.clock.now()].map((now) => (ttl ? now + ttl * 1000 : undefined));
      const createdIndex = stored?.createdIndex ?? number;
      return { key, entry: { key, value, createdIndex, modifiedIndex: number, expiresAt, deadline } };
    });
    const revision = { ...attribution, revision: number, time: new Date().toISOString(), changes, previous };
    const rows = yield* mapped(changes, rowOf);
    yield* this.#revisions.add(revision, rows);
    return { revision, rows };
  }

  /** Every transaction also saves the clock, and removes the logged revisions that the history has. */
  async #save(rows: Row[], revision: number): Promise<void> {
    const noteTrimmed = await runInSlices(this.#revisions.trim(this.#recorded()?.revision ?? 0, rows));
    const clock = this.clock.reading();
    this.#clockSavedAt = clock.elapsedMs;
    rows.push([META_KEY, { format: FORMAT_VERSION, revision, clock } satisfies Meta]);
    await writeRows(this.#owned.database, rows);
    noteTrimmed();
  }

  /** A transaction that makes no revision. If it fails, a later one does its work. */
  #tidy(rows: Row[] = []): Promise<void> {
    return this.#save(rows, this.#saved).catch(() => {});
  }

  async #announce(changes: readonly Change[], revisions: readonly Revision[], hasGap: boolean): Promise<void> {
    await runInSlices(
      each(changes, ({ key, entry }) =>
        entry?.deadline === undefined ? this.#deadlines.delete(key) : this.#deadlines.set(key, entry.deadline),
      ),
    );
    this.#scheduleExpiry(EXPIRY_CHECK_MS);
    await this.#listener(changes, revisions, { position: { revision: this.#saved }, hasGap });
    this.revision = this.#saved;
  }

  #scheduleExpiry(delayMs: number): void {
    if (this.#closed || this.#deadlines.size === 0 || this.#expiryTimer) return;
    this.#expiryTimer = setTimeout(() => {
      this.#expiryTimer = undefined;
      void this.#expire();
    }, delayMs).unref();
  }

  async #expire(): Promise<void> {
    try {
      await this.#queue.run(async () => {
        await this.#write(await runInSlices(this.#expired()), { by: BY_EXPIRY });
        if (this.#deadlines.size > 0 && this.clock.now() - this.#clockSavedAt >= CLOCK_SAVE_MS) await this.#tidy();
      });
      this.#scheduleExpiry(EXPIRY_CHECK_MS);
    } catch (error) {
      this.#log.error('cannot delete expired objects', { cause: describeError(error) });
      this.#scheduleExpiry(EXPIRY_RETRY_MS);
    }
  }

  /** What is under an object's key goes with it. */
  *#expired(): Work<Write[]> {
    const now = this.clock.now();
    const keys = new Set<string>();
    for (const [key, deadline] of this.#deadlines) {
      if (deadline > now) continue;
      keys.add(key);
      for (const under of this.#owned.database.getKeys({ start: `${key}/`, end: `${key}0` })) keys.add(under);
      yield;
    }
    return yield* mapped(keys, (key) => ({ key }));
  }
}
