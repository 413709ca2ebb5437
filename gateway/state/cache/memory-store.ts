import { LruStore } from './lru-store.ts';
import type { EntryName, MemoryEntry } from './zone.ts';

/** What the name, the objects and the bookkeeping of an entry take, roughly. */
const ENTRY_OVERHEAD = 1024;

export const weightOf = ({ about, size }: MemoryEntry): number =>
  ENTRY_OVERHEAD + 2 * JSON.stringify(about).length + size;

/** A body that is part of a larger buffer would keep all of that alive. */
export function compact(entry: MemoryEntry): MemoryEntry {
  if (entry.body.buffer.byteLength === entry.size) return entry;
  const body = Buffer.allocUnsafeSlow(entry.size);
  body.set(entry.body);
  return { ...entry, body };
}

/** A memory zone's entries, in the primary. */
export class MemoryStore {
  readonly #entries: LruStore<MemoryEntry>;

  constructor(bytes: number, onDrop: (name: EntryName) => void) {
    this.#entries = new LruStore(bytes, onDrop);
  }

  get(name: EntryName): MemoryEntry | undefined {
    return this.#entries.get(name);
  }

  put(name: EntryName, entry: MemoryEntry, askedAt: number): void {
    if (!this.#entries.wasPurgedSince(name, askedAt)) this.#entries.set(name, compact(entry), weightOf(entry));
  }

  touch(name: EntryName): void {
    this.#entries.get(name);
  }

  discard(name: EntryName): void {
    this.#entries.delete(name);
  }

  purge(group: string): boolean {
    return this.#entries.purge(group);
  }
}
