import { createRequire } from 'node:module';
import type { LRUCache } from 'lru-cache';
import { SetMap } from '../../base/set-map.ts';
import { cacheClock, type EntryName, familyOf, groupOf } from './zone.ts';

const REMEMBERED_PURGES = 10_000;

export function createLru<Value extends object | number>(
  options: LRUCache.Options<string, Value, unknown>,
): LRUCache<string, Value> {
  const library = createRequire(import.meta.url)('lru-cache') as typeof import('lru-cache');
  return new library.LRUCache(options);
}

/** Entries up to a total size, of which the least recently used go first, and which can be purged by group or family. */
export class LruStore<Value extends object | number> {
  readonly #entries: LRUCache<string, Value>;
  readonly #families = new SetMap<string, EntryName>();
  readonly #purgedAt = createLru<number>({
    max: REMEMBERED_PURGES,
    dispose: (time, _group, reason) => {
      if (reason === 'evict') this.#forgottenAt = time;
    },
  });
  /** The last purge that is no longer remembered, and so may have been of any group. */
  #forgottenAt = 0;

  constructor(bytes: number, onDrop: (name: EntryName, wasReplaced: boolean) => void) {
    this.#entries = createLru<Value>({
      maxSize: bytes,
      dispose: (_value, name, reason) => {
        this.#families.delete(familyOf(name), name);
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
    this.#families.add(familyOf(name), name);
    return true;
  }

  delete(name: EntryName): boolean {
    return this.#entries.delete(name);
  }

  purge(group: string): boolean {
    this.#purgedAt.set(group, cacheClock());
    const names = [...this.#families.get(familyOf(group))].filter((name) => name.startsWith(group));
    for (const name of names) this.delete(name);
    return names.length > 0;
  }

  wasPurgedSince(name: EntryName, time: number): boolean {
    const times = [groupOf(name), familyOf(name)].map((group) => this.#purgedAt.peek(group) ?? 0);
    return Math.max(this.#forgottenAt, ...times) >= time;
  }
}
