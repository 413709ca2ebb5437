import { readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError, errorCode } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { each, runInSlices, sorted } from '../../base/time-slices.ts';
import { FILE_NAME, isDraft, pathOf } from './entry-file.ts';
import { LruStore } from './lru-store.ts';
import type { DiskSettings, EntryName } from './zone.ts';

const BLOCK_BYTES = 4096;
/** What an entry takes in this index, roughly. */
const INDEX_BYTES = 512;
const MAX_LEVELS = 3;
const CLOCK_SLACK_MS = 60_000;

interface Found {
  readonly name: EntryName;
  readonly size: number;
  readonly mtimeMs: number;
}

/**
 * Keeps a disk zone within its size, in the primary. Workers write drafts, which count like any entry,
 * so one that is purged or pushed out is never committed. Only this renames and removes, in the order of its decisions.
 */
export class DiskIndex {
  readonly #disk: DiskSettings;
  readonly #log: Log;
  /** The files' sizes. */
  readonly #entries: LruStore<number>;
  /** No entry counts for less, which bounds their number. */
  readonly #leastWeight: number;
  readonly #changes = new SerialQueue();
  readonly #loaded: Promise<void>;
  #isClosed = false;

  constructor(disk: DiskSettings, memoryBytes: number, log: Log) {
    this.#disk = disk;
    this.#log = log;
    this.#leastWeight = Math.min(disk.bytes, Math.ceil((disk.bytes * INDEX_BYTES) / memoryBytes));
    this.#entries = new LruStore(disk.bytes, (name, wasReplaced) => wasReplaced || this.#remove(pathOf(disk, name)));
    this.#loaded = this.#load();
  }

  async reserve(draft: EntryName, bytes: number, askedAt: number): Promise<boolean> {
    await this.#loaded;
    const hasRoom = !this.#isClosed && !this.#entries.wasPurgedSince(draft, askedAt) && this.#count(draft, bytes);
    await this.#changes.idle();
    return hasRoom;
  }

  async commit(draft: EntryName, name: EntryName): Promise<void> {
    const bytes = this.#entries.get(draft);
    const from = pathOf(this.#disk, draft);
    if (bytes === undefined) this.#remove(from);
    else {
      this.#change(() => rename(from, pathOf(this.#disk, name)));
      this.#entries.delete(draft);
      this.#count(name, bytes);
    }
    await this.#changes.idle();
  }

  touch(name: EntryName): void {
    this.#entries.get(name);
  }

  discard(name: EntryName): void {
    void this.#loaded.then(() => this.#entries.delete(name) || this.#remove(pathOf(this.#disk, name)));
  }

  async purge(group: string): Promise<boolean> {
    await this.#loaded;
    const found = this.#entries.purge(group);
    await this.#changes.idle();
    return found;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#loaded;
    await this.#changes.idle();
  }

  #count(name: EntryName, bytes: number): boolean {
    return this.#entries.set(name, bytes, Math.max(this.#leastWeight, Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES));
  }

  #remove(path: string): void {
    this.#change(() => rm(path, { force: true }));
  }

  #change(change: () => Promise<void>): void {
    this.#changes.run(change).catch(this.#report);
  }

  readonly #report = (error: unknown): undefined => {
    if (errorCode(error) === 'ENOENT') return;
    this.#log.error('cannot tidy a cache zone', { folder: this.#disk.path, cause: describeError(error) });
  };

  /** Takes in what earlier runs left, the oldest first. */
  async #load(): Promise<void> {
    const found: Found[] = [];
    await this.#scan(this.#disk.path, 0, found);
    // A file from a clock that was ahead would be the newest at every start, and outlast all others.
    const future = Date.now() + CLOCK_SLACK_MS;
    const oldestFirst = (a: Found, b: Found): number =>
      Number(b.mtimeMs > future) - Number(a.mtimeMs > future) || a.mtimeMs - b.mtimeMs;
    const inOrder = await runInSlices(sorted(found, oldestFirst));
    await runInSlices(
      each(inOrder, ({ name, size }) => this.#count(name, size) || this.#remove(pathOf(this.#disk, name))),
    );
  }

  async #scan(folder: string, level: number, found: Found[]): Promise<void> {
    const children = (await readdir(folder, { withFileTypes: true }).catch(this.#report)) ?? [];
    const files = children.filter((child) => child.isFile() && FILE_NAME.test(child.name));
    await Promise.all(
      files.map(async ({ name }) => {
        const path = join(folder, name);
        if (isDraft(name) || path !== pathOf(this.#disk, name)) return this.#remove(path);
        const stats = await stat(path).catch(this.#report);
        if (stats) found.push({ name, size: stats.size, mtimeMs: stats.mtimeMs });
      }),
    );
    for (const child of children) {
      if (!this.#isClosed && level < MAX_LEVELS && child.isDirectory() && /^[0-9a-f]{1,2}$/.test(child.name))
        await this.#scan(join(folder, child.name), level + 1, found);
    }
  }
}
