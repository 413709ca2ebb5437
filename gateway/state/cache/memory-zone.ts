import type { LRUCache } from 'lru-cache';
import { GrowingBuffer } from '../../http/growing-buffer.ts';
import type { KeeperLink } from '../keeper-link.ts';
import { compact, weightOf } from './memory-shelf.ts';
import { createLru } from './shelf.ts';
import type { CacheZone, EntryName, EntryWriter, MemoryEntry, ZoneSettings } from './zone.ts';

/** How often the primary hears that a copy is still in use. */
const TOUCH_INTERVAL_MS = 1000;

interface Copy {
  readonly entry: MemoryEntry;
  touchedAt: number;
}

/** The primary has the entries. A worker keeps copies of those that it serves, until it hears that they are gone. */
export class MemoryZone implements CacheZone {
  readonly kind = 'memory';
  readonly defaultLifeMs: number;
  readonly largestBody: number;
  readonly #name: string;
  readonly #keeper: KeeperLink;
  /** This process's part of the zone's size: the bound on its copies, and on the bodies that it is collecting. */
  readonly #share: number;
  readonly #fetching = new Map<EntryName, Promise<MemoryEntry | undefined>>();
  #copies: LRUCache<string, Copy> | undefined;
  #collecting = 0;

  constructor({ name, memoryBytes, defaultLifeMs }: ZoneSettings, workers: number, keeper: KeeperLink) {
    this.defaultLifeMs = defaultLifeMs;
    this.largestBody = Math.floor(memoryBytes / Math.max(2, workers));
    this.#name = name;
    this.#keeper = keeper;
    this.#share = Math.ceil(memoryBytes / workers);
  }

  read(name: EntryName): MemoryEntry | undefined | Promise<MemoryEntry | undefined> {
    const copy = this.#copies?.get(name);
    if (!copy) return this.#fetching.get(name) ?? this.#fetch(name);
    const now = performance.now();
    if (now - copy.touchedAt > TOUCH_INTERVAL_MS) {
      copy.touchedAt = now;
      this.#keeper.tell('touch', this.#name, name);
    }
    return copy.entry;
  }

  write(name: EntryName, about: unknown, askedAt: number): EntryWriter {
    let collected: GrowingBuffer | undefined = new GrowingBuffer();
    const letGo = (): undefined => {
      this.#collecting -= collected?.size ?? 0;
      collected = undefined;
    };
    return {
      write: (chunk) => {
        if (!collected) return undefined;
        if (collected.size + chunk.length > this.largestBody || this.#collecting + chunk.length > this.#share)
          return letGo();
        this.#collecting += chunk.length;
        collected.add(chunk);
        return undefined;
      },
      commit: () => {
        const body = collected?.bytes;
        letGo();
        if (!body) return undefined;
        const stored = this.#keeper.ask('putEntry', this.#name, name, { about, size: body.length, body }, askedAt);
        return stored instanceof Promise ? stored.then(() => this.forget(name)) : undefined;
      },
      abort: letGo,
    };
  }

  async purge(group: string): Promise<boolean> {
    return this.#keeper.ask('purge', this.#name, group);
  }

  forget(name: EntryName): void {
    this.#copies?.delete(name);
    this.#fetching.delete(name);
  }

  #fetch(name: EntryName): MemoryEntry | undefined | Promise<MemoryEntry | undefined> {
    const answer = this.#keeper.ask('getEntry', this.#name, name);
    if (!(answer instanceof Promise)) return answer;
    const fetching: Promise<MemoryEntry | undefined> = answer.then((sent) => {
      const entry = sent && compact(sent);
      // Otherwise it has been dropped in the meantime.
      if (this.#fetching.get(name) !== fetching) return entry;
      this.#fetching.delete(name);
      this.#copies ??= createLru<Copy>({ maxSize: this.#share, sizeCalculation: (copy) => weightOf(copy.entry) });
      if (entry) this.#copies.set(name, { entry, touchedAt: performance.now() });
      return entry;
    });
    this.#fetching.set(name, fetching);
    return fetching;
  }
}
