import type { RedisTarget } from './redis/target.ts';

/**
 * What outlives a request. Plugins keep such state here and nowhere else, so that the same plugin code serves
 * one process or many. An answer is a promise only when it has to come from elsewhere.
 */
export interface SharedState {
  /** Handles with the same scope share their counters, across rule changes too: on this machine, or in Redis. */
  counters(scope: string, redis?: RedisTarget): Counters;
}

export interface Counters {
  /** Counts one request against `key`, unless its quota is used up. */
  take(key: string, quota: Quota): QuotaVerdict | Promise<QuotaVerdict>;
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
