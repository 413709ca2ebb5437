import type { Stats } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import type { LRUCache } from 'lru-cache';
import { describeError, errorCode } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { throttledLog } from '../../base/throttled-log.ts';
import type { SharedStateLink } from '../shared-state-link.ts';
import { Copies } from './copies.ts';
import { DiskWriter, type WriterHome } from './disk-writer.ts';
import { checksumOf, decodePreamble, PREAMBLE_BYTES, pathOf, readPiece, readPieces } from './entry-file.ts';
import { createLru } from './lru-store.ts';
import { compact } from './memory-store.ts';
import type { CacheEntry, CacheZone, DiskSettings, EntryName, EntryWriter, MemoryEntry, ZoneSettings } from './zone.ts';

const REMEMBERED_CHECKS = 1000;
const COPIES_BYTES = 8 * 1024 * 1024;
/** File times are coarse, and inodes are reused: a younger file could be replaced by one that looks the same. */
const SETTLED_MS = 2000;

const versionOf = ({ ino, ctimeMs }: Stats): string => `${ino} ${ctimeMs}`;

/** Each process reads and writes the files itself. The primary's `DiskIndex` decides which of them stay. */
export class DiskZone implements CacheZone {
  readonly kind = 'disk';
  readonly defaultLifeMs: number;
  readonly largestBody: number;
  readonly #home: WriterHome;
  /** A hit on one of these costs one system call, not four. */
  readonly #copies: Copies<MemoryEntry & { readonly version: string }>;
  /** The checksums of large files, so that they are not read twice for each hit. */
  #checksums: LRUCache<string, number> | undefined;

  constructor({ name: zone, defaultLifeMs }: ZoneSettings, disk: DiskSettings, sharedState: SharedStateLink, log: Log) {
    this.defaultLifeMs = defaultLifeMs;
    this.largestBody = Math.floor(disk.bytes / 2);
    const complain = throttledLog(log.error, 'cannot use a cache zone, so its requests go upstream');
    const onError = (error: unknown): void => complain({ zone, cause: describeError(error) });
    this.#home = { zone, disk, sharedState, largestBody: this.largestBody, onError };
    this.#copies = new Copies(COPIES_BYTES, (name) => sharedState.tell('touch', zone, name));
  }

  async read(name: EntryName): Promise<CacheEntry | undefined> {
    const { zone, disk, sharedState, onError } = this.#home;
    const path = pathOf(disk, name);
    const copy = this.#copies.get(name);
    if (copy && copy.version === (await stat(path).then(versionOf, () => ''))) return copy;
    this.#copies.delete(name);
    let file: FileHandle | undefined;
    let entry: CacheEntry | undefined;
    try {
      file = await open(path);
      entry = await this.#load(file, name);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') onError(error);
    }
    if (entry) sharedState.tell('touch', zone, name);
    if (!entry?.release) file?.close().catch(onError);
    return entry;
  }

  write(name: EntryName, about: unknown, askedAt: number): EntryWriter {
    return new DiskWriter(this.#home, name, about, askedAt);
  }

  async purge(group: string): Promise<boolean> {
    return this.#home.sharedState.ask('purge', this.#home.zone, group);
  }

  /** Nothing for a file that is damaged, or of another format. The response to that miss replaces it. */
  async #load(file: FileHandle, name: EntryName): Promise<CacheEntry | undefined> {
    const stats = await file.stat();
    const { size, uid, ctimeMs } = stats;
    // APISIX's zones are in /tmp, where anyone could have put a response.
    if (uid !== (process.geteuid?.() ?? uid)) throw new Error('an entry belongs to another user');
    const start = await readPiece(file, 0, size);
    const preamble = decodePreamble(start, size);
    if (!preamble) return undefined;
    const isSmall = start.length === size;
    const identity = `${name} ${versionOf(stats)}`;
    const checksum = this.#checksums?.get(identity) ?? (await checksumOf(file, start, size));
    if (checksum !== preamble.checksum) return undefined;

    const bodyAt = PREAMBLE_BYTES + preamble.jsonBytes;
    const described = JSON.parse(start.toString('utf8', PREAMBLE_BYTES, bodyAt)) as { name: string; about: unknown };
    if (described.name !== name) return undefined;
    const entry = { about: described.about, size: preamble.bodyBytes };
    if (isSmall) {
      const whole = { ...entry, body: start.subarray(bodyAt) };
      if (Date.now() - ctimeMs > SETTLED_MS) this.#copies.set(name, { ...compact(whole), version: versionOf(stats) });
      return whole;
    }
    this.#checksums ??= createLru<number>({ max: REMEMBERED_CHECKS });
    this.#checksums.set(identity, checksum);
    return {
      ...entry,
      body: readPieces(file, bodyAt, size),
      release: () => void file.close().catch(this.#home.onError),
    };
  }
}
