import { GrowingBuffer } from '../../http/growing-buffer.ts';
import type { SharedStateLink } from '../shared-state-link.ts';
import { Copies } from './copies.ts';
import { compact } from './memory-store.ts';
import type { CacheZone, EntryName, EntryWriter, MemoryEntry, ZoneSettings } from './zone.ts';

/** The primary has the entries. A worker keeps copies of those that it serves, until it hears that they are gone. */
export class MemoryZone implements CacheZone {
  readonly kind = 'memory';
  readonly defaultLifeMs: number;
  readonly largestBody: number;
  readonly #name: string;
  readonly #sharedState: SharedStateLink;
  /** This process's part of the zone's size: the bound on its copies, and on the bodies that it is collecting. */
  readonly #share: number;
  readonly #fetching = new Map<EntryName, Promise<MemoryEntry | undefined>>();
  readonly #copies: Copies<MemoryEntry>;
  #collecting = 0;

  constructor({ name, memoryBytes, defaultLifeMs }: ZoneSettings, workers: number, sharedState: SharedStateLink) {
    this.defaultLifeMs = defaultLifeMs;
    this.largestBody = Math.floor(memoryBytes / Math.max(2, workers));
    this.#name = name;
    this.#sharedState = sharedState;
    this.#share = Math.ceil(memoryBytes / workers);
    this.#copies = new Copies(this.#share, (entry) => sharedState.tell('touch', name, entry));
  }

  read(name: EntryName): MemoryEntry | undefined | Promise<MemoryEntry | undefined> {
    return this.#copies.get(name) ?? this.#fetching.get(name) ?? this.#fetch(name);
  }

  write(name: EntryName, about: unknown, askedAt: number): EntryWriter {
    let collected: GrowingBuffer | undefined = new GrowingBuffer();
    const letGo = (): undefined => {
      this.#collecting -= collected?.size ?? 0;
      collected = undefined;
    };
    return {
      get bufferedBytes() {
        return collected?.size;
      },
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
        const stored = this.#sharedState.ask('putEntry', this.#name, name, { about, size: body.length, body }, askedAt);
        return stored instanceof Promise ? stored.then(() => this.forget(name)) : undefined;
      },
      abort: letGo,
    };
  }

  async purge(group: string): Promise<boolean> {
    return this.#sharedState.ask('purge', this.#name, group);
  }

  forget(name: EntryName): void {
    this.#copies.delete(name);
    this.#fetching.delete(name);
  }

  #fetch(name: EntryName): MemoryEntry | undefined | Promise<MemoryEntry | undefined> {
    const answer = this.#sharedState.ask('getEntry', this.#name, name);
    if (!(answer instanceof Promise)) return answer;
    const fetching: Promise<MemoryEntry | undefined> = answer.then((sent) => {
      const entry = sent && compact(sent);
      // Otherwise it has been dropped in the meantime.
      if (this.#fetching.get(name) !== fetching) return entry;
      this.#fetching.delete(name);
      if (entry) this.#copies.set(name, entry);
      return entry;
    });
    this.#fetching.set(name, fetching);
    return fetching;
  }
}
