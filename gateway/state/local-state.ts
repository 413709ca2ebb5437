import { hash } from 'node:crypto';
import { LocalKeyValues } from './local-key-values.ts';
import { LocalSlots } from './local-slots.ts';
import type { Counters, Pace, Quota, QuotaVerdict } from './shared-state.ts';

/** Clients choose the keys, so both their number and their size are bounded. */
const MAX_COUNTERS = 500_000;
const MAX_KEY_LENGTH = 64;
const SWEEP_INTERVAL_MS = 10_000;

interface Window {
  start: number;
  count: number;
  previousCount: number;
  /** When it stops mattering. */
  expiry: number;
}

/** The counters of one machine, in the primary's memory. */
export class LocalState {
  readonly slots = new LocalSlots();
  readonly keyValues = new LocalKeyValues();
  readonly #scopes = new Map<string, Map<string, Window>>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref();
  #size = 0;

  counters(scope: string): Counters {
    return {
      take: (key, quota) => this.take(scope, key, quota),
      pace: (key, pace) => this.pace(scope, key, pace),
      occupy: (key, limit) => this.slots.occupy(scope, key, limit),
    };
  }

  take(scope: string, key: string, { limit, windowMs, sliding }: Quota): QuotaVerdict {
    const now = performance.now();
    const window = this.#window(scope, key);
    if (now >= window.start + windowMs) {
      const adjoins = sliding && now < window.start + 2 * windowMs;
      window.previousCount = adjoins ? window.count : 0;
      window.start = adjoins ? window.start + windowMs : now;
      window.count = 0;
      window.expiry = window.start + windowMs * (sliding ? 2 : 1);
    }
    const resetMs = windowMs - (now - window.start);
    const left = Math.floor(limit - window.count - (window.previousCount * resetMs) / windowMs);
    if (left < 1) return { allowed: false, remaining: 0, resetMs };
    window.count++;
    return { allowed: true, remaining: left - 1, resetMs };
  }

  /** Its window starts at the last admission, and counts the requests that were then ahead of the rate. */
  pace(scope: string, key: string, { intervalMs, burst }: Pace): number | undefined {
    const now = performance.now();
    const window = this.#window(scope, key);
    const ahead = Math.max(0, window.count - (now - window.start) / intervalMs + 1);
    if (ahead > burst) return undefined;
    window.start = now;
    window.count = ahead;
    window.expiry = now + (ahead + 1) * intervalMs;
    return ahead * intervalMs;
  }

  close(): void {
    clearInterval(this.#sweeper);
  }

  #window(scope: string, fullKey: string): Window {
    const key = fullKey.length > MAX_KEY_LENGTH ? hash('sha256', fullKey, 'base64') : fullKey;
    const existing = this.#scopes.get(scope)?.get(key);
    if (existing) return existing;
    if (this.#size >= MAX_COUNTERS) this.#evict();
    const windows = this.#scopes.get(scope) ?? new Map<string, Window>();
    const window = { start: Number.NEGATIVE_INFINITY, count: 0, previousCount: 0, expiry: 0 };
    // The key is a slice of the request's head, all of which it would keep alive.
    this.#scopes.set(scope, windows.set(Buffer.from(key).toString(), window));
    this.#size++;
    return window;
  }

  /** Drops the oldest tenth of the largest scope, so that a flood on one rule leaves the others' quotas alone. */
  #evict(): void {
    const largest = [...this.#scopes.values()].reduce((a, b) => (b.size > a.size ? b : a));
    let excess = Math.ceil(largest.size / 10);
    this.#size -= excess;
    for (const key of largest.keys()) {
      if (excess-- === 0) break;
      largest.delete(key);
    }
  }

  #sweep(): void {
    this.keyValues.sweep();
    const now = performance.now();
    for (const [scope, windows] of this.#scopes) {
      for (const [key, { expiry }] of windows) if (expiry <= now && windows.delete(key)) this.#size--;
      if (windows.size === 0) this.#scopes.delete(scope);
    }
  }
}
