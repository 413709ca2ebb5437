import type { Log } from '../base/log.ts';
import { BreakerLedger, type BreakerNews } from './breakers.ts';
import { DiskIndex } from './cache/disk-index.ts';
import { MemoryStore } from './cache/memory-store.ts';
import type { ZoneSettings } from './cache/zone.ts';
import type { LocalKeyValues } from './local-key-values.ts';
import type { News, SharedStateCalls, SharedStateLink } from './shared-state-link.ts';

/** The machine's key-value store, breakers and cache zones, in the primary. */
export class SharedStateServer implements SharedStateLink {
  /** Resolves when all of them have the news, and all that came before it. */
  tellWorkers: ((news?: News) => Promise<void>) | undefined;
  readonly #listeners: ((news: News) => void)[] = [];
  readonly #breakers = new BreakerLedger((news) => this.#announce(news));
  readonly #zones = new Map<string, MemoryStore | DiskIndex>();
  readonly #settings: readonly ZoneSettings[];
  readonly #keyValues: LocalKeyValues;
  readonly #log: Log;
  readonly calls: SharedStateCalls = {
    keyValue: (call) => this.#keyValues.answer(call),
    reportOutcome: (key, isHealthy, policy) => this.#breakers.report(key, isHealthy, policy),
    isOpen: (key) => this.#breakers.isOpen(key),
    getEntry: (zone, name) => (this.#zone(zone) as MemoryStore).get(name),
    putEntry: (zone, name, entry, askedAt) => (this.#zone(zone) as MemoryStore).put(name, entry, askedAt),
    reserveFile: (zone, draft, bytes, askedAt) => (this.#zone(zone) as DiskIndex).reserve(draft, bytes, askedAt),
    commitFile: (zone, draft, name) => (this.#zone(zone) as DiskIndex).commit(draft, name),
    discard: (zone, name) => this.#zone(zone).discard(name),
    touch: (zone, name) => this.#zone(zone).touch(name),
    purge: async (zone, group) => {
      const found = await this.#zone(zone).purge(group);
      await this.tellWorkers?.();
      return found;
    },
  };

  constructor(zones: readonly ZoneSettings[], keyValues: LocalKeyValues, log: Log) {
    this.#keyValues = keyValues;
    this.#settings = zones;
    this.#log = log;
  }

  readonly ask = ((call: keyof SharedStateCalls, ...args: unknown[]) =>
    Reflect.apply(this.calls[call], undefined, args)) as SharedStateLink['ask'];
  readonly tell: SharedStateLink['tell'] = this.ask;

  listen(listener: (news: News) => void): void {
    this.#listeners.push(listener);
  }

  /** What a new worker must know. */
  recap(): BreakerNews[] {
    return this.#breakers.recap();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#zones.values()].map((zone) => zone instanceof DiskIndex && zone.close()));
  }

  #announce(news: News): void {
    if (this.tellWorkers) void this.tellWorkers(news);
    else for (const listener of this.#listeners) listener(news);
  }

  /** A zone costs nothing until it is used. */
  #zone(zone: string): MemoryStore | DiskIndex {
    let opened = this.#zones.get(zone);
    if (opened) return opened;
    const { memoryBytes, disk } = this.#settings.find(({ name }) => name === zone) as ZoneSettings;
    opened = disk
      ? new DiskIndex(disk, memoryBytes, this.#log)
      : new MemoryStore(memoryBytes, (name) => this.#announce({ type: 'dropped', zone, name }));
    this.#zones.set(zone, opened);
    return opened;
  }
}
