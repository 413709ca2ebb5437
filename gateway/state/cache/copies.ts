import type { LRUCache } from 'lru-cache';
import { createLru } from './lru-store.ts';
import { weightOf } from './memory-store.ts';
import type { EntryName, MemoryEntry } from './zone.ts';

const TOUCH_INTERVAL_MS = 1000;

/** A process's own copies of the entries that it serves. `touch` tells the primary, now and then, that one is in use. */
export class Copies<Entry extends MemoryEntry> {
  readonly #bytes: number;
  readonly #touch: (name: EntryName) => void;
  #copies: LRUCache<string, { readonly entry: Entry; touchedAt: number }> | undefined;

  constructor(bytes: number, touch: (name: EntryName) => void) {
    this.#bytes = bytes;
    this.#touch = touch;
  }

  get(name: EntryName): Entry | undefined {
    const copy = this.#copies?.get(name);
    if (copy && performance.now() - copy.touchedAt > TOUCH_INTERVAL_MS) {
      copy.touchedAt = performance.now();
      this.#touch(name);
    }
    return copy?.entry;
  }

  set(name: EntryName, entry: Entry): void {
    this.#copies ??= createLru({ maxSize: this.#bytes });
    this.#copies.set(name, { entry, touchedAt: performance.now() }, { size: weightOf(entry) });
  }

  delete(name: EntryName): void {
    this.#copies?.delete(name);
  }
}
