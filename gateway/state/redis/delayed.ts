import type { Quota, QuotaVerdict } from '../shared-state.ts';
import type { RedisConnection } from './connection.ts';

interface Allowance {
  readonly quota: Quota;
  remaining: number;
  readonly resetAt: number;
  /** Admitted here, and not yet told to Redis. */
  spent: number;
}

/** Asks Redis once for each key and interval, and answers from memory in between. Nodes may overshoot by that much. */
export class DelayedCounts {
  readonly #connection: RedisConnection;
  readonly #allowances = new Map<string, Allowance | Promise<unknown>>();
  /** Allowances that are no longer drawn on, until Redis has been told what was spent of them. */
  readonly #unreported = new Map<Allowance, { readonly key: string; report?: Promise<unknown> }>();
  readonly #timer: NodeJS.Timeout;

  constructor(connection: RedisConnection, intervalMs: number) {
    this.#connection = connection;
    this.#timer = setInterval(() => void this.#settle(), intervalMs).unref();
  }

  get hasUnreported(): boolean {
    return this.#unreported.size > 0 || this.#allowances.size > 0;
  }

  take(key: string, quota: Quota): QuotaVerdict | Promise<QuotaVerdict> {
    const allowance = this.#allowances.get(key);
    if (allowance instanceof Promise) return allowance.then(() => this.take(key, quota));
    const resetMs = (allowance?.resetAt ?? 0) - performance.now();
    if (!allowance || resetMs <= 0) return this.#ask(key, quota);
    if (allowance.remaining < 1) return { allowed: false, remaining: 0, resetMs };
    allowance.spent++;
    return { allowed: true, remaining: --allowance.remaining, resetMs };
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#settle();
  }

  #ask(key: string, quota: Quota): Promise<QuotaVerdict> {
    const asked = this.#connection.take(key, quota, 0, 1).then(
      (verdict) => {
        this.#allowances.set(key, {
          quota,
          remaining: verdict.remaining,
          resetAt: performance.now() + verdict.resetMs,
          spent: 0,
        });
        return verdict;
      },
      (error: unknown) => {
        this.#allowances.delete(key);
        throw error;
      },
    );
    this.#allowances.set(key, asked);
    return asked;
  }

  /** What cannot be reported is tried again each time, for as long as its window lasts. */
  async #settle(): Promise<void> {
    for (const [key, allowance] of this.#allowances) {
      if (allowance instanceof Promise) continue;
      this.#allowances.delete(key);
      if (allowance.spent > 0) this.#unreported.set(allowance, { key });
    }
    for (const [allowance, owed] of this.#unreported) {
      if (allowance.resetAt <= performance.now()) this.#unreported.delete(allowance);
      else
        owed.report ??= this.#connection.take(owed.key, allowance.quota, allowance.spent, 0).then(
          () => this.#unreported.delete(allowance),
          () => (owed.report = undefined),
        );
    }
    await Promise.all([...this.#unreported.values()].map(({ report }) => report));
  }
}
