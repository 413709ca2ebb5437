import type { BreakerPolicy, Breakers } from './breakers.ts';
import type { CacheZone } from './cache/zone.ts';
import type { KeyValueStore } from './key-value-store.ts';
import type { RedisTarget } from './redis/target.ts';

/**
 * What outlives a request. Plugins keep such state here and nowhere else, so that the same plugin code serves
 * one process or many. An answer is a promise only when it has to come from elsewhere.
 */
export interface SharedState {
  /** Handles with the same scope share their counters, across rule changes too: on this machine, or in Redis. */
  counters(scope: string, redis?: RedisTarget): Counters;
  /** This machine's circuit breakers. One without failures costs no round trip. */
  breakers(scope: string, policy: BreakerPolicy): Breakers;
  /** Those of config.yaml, by name. */
  readonly cacheZones: ReadonlyMap<string, CacheZone>;
  /** Shared by scope, as counters are. A machine holds 32 MB of entries, and then drops the oldest. In Redis, a key is `scope:key`. */
  keyValues(scope: string, redis?: RedisTarget): KeyValueStore;
  /** @deprecated The earlier name of `keyValues`. */
  notes(scope: string, redis?: RedisTarget): KeyValueStore;
}

/** The part of it that needs no Redis. */
export interface MachineState extends Pick<SharedState, 'breakers' | 'cacheZones'> {
  counters(scope: string): Counters;
  keyValues(scope: string): KeyValueStore;
}

export interface Counters {
  /** Counts one request against `key`, unless its quota is used up. */
  take(key: string, quota: Quota): QuotaVerdict | Promise<QuotaVerdict>;
  /** Gives a request its turn: the milliseconds to wait for it, or nothing if too many are waiting. */
  pace(key: string, pace: Pace): number | undefined | Promise<number | undefined>;
  /** Takes one of `limit` slots, if one is free. `lifeMs` bounds a slot whose holder's death would go unseen. */
  occupy(key: string, limit: number, lifeMs: number): Slot | undefined | Promise<Slot | undefined>;
}

export interface Pace {
  readonly intervalMs: number;
  readonly burst: number;
}

export interface Slot {
  /** How many were taken, with this one. */
  readonly place: number;
  /** Call it once. */
  release(): void;
}

export interface Quota {
  readonly limit: number;
  readonly windowMs: number;
  /** Count the previous window too, for the part of it that is less than one window ago. */
  readonly sliding: boolean;
}

export interface QuotaVerdict {
  readonly allowed: boolean;
  readonly remaining: number;
  readonly resetMs: number;
}
