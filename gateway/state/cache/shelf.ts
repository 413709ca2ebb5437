import { createRequire } from 'node:module';
import type { LRUCache } from 'lru-cache';
import { SetMap } from '../../set-map.ts';
import { cacheClock, type EntryName, groupOf } from './zone.ts';

const REMEMBERED_PURGES = 10_000;

export function createLru<Value extends object | number>(
  options: LRUCache.Options<string, Value, unknown>,
): LRUCache<string, Value> {
  const library = createRequire(import.meta.url)('lru-cache') as typeof import('lru-cache');
  return new library.LRUCache(options);
}

/** Entries up to a total size, of which the least recently used go first, and which can be purged by group. */
export class Shelf<Value extends object | number> {
  readonly #entries: LRUCache<string, Value>;
  readonly #groups = new SetMap<string, EntryName>();
  readonly #purgedAt = createLru<number>({ max: REMEMBERED_PURGES });

  constructor(bytes: number, onDrop: (name: EntryName, wasReplaced: boolean) => void) {
    this.#entries = createLru<Value>({
      maxSize: bytes,
      dispose: (_value, name, reason) => {
        this.#groups.delete(groupOf(name), name);
        onDrop(name, reason === 'set');
      },
    });
  }

  /** It counts as a use. */
  get(name: EntryName): Value | undefined {
    return this.#entries.get(name);
  }

  /** Returns false if it is too large. */
  set(name: EntryName, value: Value, size: number): boolean {
    if (size > this.#entries.maxSize) return false;
    this.#entries.set(name, value, { size });
    this.#groups.add(groupOf(name), name);
    return true;
  }

  delete(name: EntryName): boolean {
    return this.#entries.delete(name);
  }

  purge(group: string): boolean {
    this.#purgedAt.set(group, cacheClock());
    const names = [...this.#groups.get(group)];
    for (const name of names) this.delete(name);
    return names.length > 0;
  }

  wasPurgedSince(name: EntryName, time: number): boolean {
    return (this.#purgedAt.get(groupOf(name)) ?? 0) >= time;
  }
}
