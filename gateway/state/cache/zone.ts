// A cache zone: bodies with a description, under names, in a bounded space that all workers share.
import { hash } from 'node:crypto';

export interface DiskSettings {
  readonly path: string;
  readonly bytes: number;
  /** How many characters of an entry's name make each level of folders. */
  readonly levels: readonly number[];
}

export interface ZoneSettings {
  readonly name: string;
  /** For its entries or, on disk, for their index. */
  readonly memoryBytes: number;
  readonly disk: DiskSettings | undefined;
  /** `apisix.proxy_cache.cache_ttl`. */
  readonly defaultLifeMs: number;
}

/** Made by `entryName`. */
export type EntryName = string;

export interface CacheEntry {
  /** As it was written. */
  readonly about: unknown;
  readonly size: number;
  /** A large one comes in chunks, which can be read once. */
  readonly body: Buffer | AsyncIterable<Buffer>;
  /** Lets go of what the chunks are read from. */
  release?(): void;
}

/** Nothing here throws or rejects: an entry that cannot be kept is left out. */
export interface EntryWriter {
  /** The chunk is only lent. A promise asks for a pause until it resolves. */
  write(chunk: Buffer): Promise<void> | undefined;
  /** How much of the body it keeps in memory. Nothing once it has given up. */
  readonly bufferedBytes: number | undefined;
  /** When it resolves, every worker can read the entry. */
  commit(): Promise<void> | undefined;
  abort(): void;
}

export interface CacheZone {
  readonly kind: 'memory' | 'disk';
  readonly defaultLifeMs: number;
  /** In bytes. A writer gives up on a larger body by itself. */
  readonly largestBody: number;
  read(name: EntryName): CacheEntry | undefined | Promise<CacheEntry | undefined>;
  /** `about` is JSON. `askedAt` is the `cacheClock` from before the body was asked for: a purge since then keeps it out. */
  write(name: EntryName, about: unknown, askedAt: number): EntryWriter;
  /** Removes the entries of a group, or of a family, from every worker. Resolves to whether it had any. */
  purge(group: string): Promise<boolean>;
}

export interface MemoryEntry extends CacheEntry {
  readonly body: Buffer;
}

const DIGITS = 32;
const digest = (parts: readonly unknown[]): string => hash('sha256', JSON.stringify(parts)).slice(0, DIGITS);

/** Entries are purged by group. Groups with the same first 16 digits are a family, and can be purged together. */
export const entryGroup = digest;
export const entryName = (group: string, parts: readonly unknown[]): EntryName => `${group}-${digest(parts)}`;
export const groupOf = (name: EntryName): string => name.slice(0, DIGITS);
export const familyOf = (groupOrName: string): string => groupOrName.slice(0, 16);

/** The one clock that all of a machine's processes share, and that never goes back. */
export const cacheClock = (): number => Number(process.hrtime.bigint() / 1000n);
