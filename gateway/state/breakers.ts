// Circuit breakers. The primary counts; every process knows which ones have a failure, and so the rest cost nothing.
import { hash } from 'node:crypto';

/** Clients choose the keys. Beyond this many, the one that failed longest ago starts afresh. */
const MAX_TROUBLED = 50_000;

export interface BreakerPolicy {
  /** It opens at each multiple of this: for 2 seconds, and then for twice as long each time. */
  readonly failures: number;
  /** This many in a row wipe the failures out. */
  readonly successes: number;
  readonly longestOpenMs: number;
}

export interface Breakers {
  isOpen(key: string): boolean | Promise<boolean>;
  report(key: string, isHealthy: boolean): void;
}

export interface BreakerNews {
  readonly type: 'breaker';
  readonly key: string;
  /** For how long it is open from now. Absent once it has no failures. */
  readonly openMs?: number;
}

interface Tally {
  failures: number;
  successes: number;
  openUntil: number;
}

/** The primary's side. */
export class BreakerLedger {
  readonly #tallies = new Map<string, Tally>();
  readonly #announce: (news: BreakerNews) => void;

  constructor(announce: (news: BreakerNews) => void) {
    this.#announce = announce;
  }

  isOpen(key: string): boolean {
    return (this.#tallies.get(key)?.openUntil ?? 0) > performance.now();
  }

  report(key: string, isHealthy: boolean, policy: BreakerPolicy): void {
    // These requests began before it opened. A hundred that fail together are one outage.
    if (this.isOpen(key)) return;
    const tally = this.#tallies.get(key);
    if (!isHealthy) this.#fail(key, tally ?? { failures: 0, successes: 0, openUntil: 0 }, policy);
    else if (tally && ++tally.successes >= policy.successes) this.#forget(key);
  }

  recap(): BreakerNews[] {
    const now = performance.now();
    return [...this.#tallies].map(([key, { openUntil }]) => ({ type: 'breaker', key, openMs: openUntil - now }));
  }

  #fail(key: string, tally: Tally, { failures, longestOpenMs }: BreakerPolicy): void {
    this.#tallies.delete(key);
    this.#tallies.set(key, tally);
    tally.successes = 0;
    const opens = ++tally.failures % failures === 0;
    const openMs = opens ? Math.min(1000 * 2 ** (tally.failures / failures), longestOpenMs) : 0;
    tally.openUntil = performance.now() + openMs;
    if (opens || tally.failures === 1) this.#announce({ type: 'breaker', key, openMs });
    if (this.#tallies.size > MAX_TROUBLED) this.#forget(this.#tallies.keys().next().value as string);
  }

  #forget(key: string): void {
    this.#tallies.delete(key);
    this.#announce({ type: 'breaker', key });
  }
}

export interface LedgerLink {
  isOpen(key: string): boolean | Promise<boolean>;
  report(key: string, isHealthy: boolean, policy: BreakerPolicy): void;
}

/** What one process knows of the breakers. */
export class BreakerBoard {
  /** Those with a failure, and until when each is known to be open. */
  readonly #troubled = new Map<string, number>();
  readonly #ledger: LedgerLink;

  constructor(ledger: LedgerLink) {
    this.#ledger = ledger;
  }

  hear({ key, openMs }: BreakerNews): void {
    if (openMs === undefined) this.#troubled.delete(key);
    else this.#troubled.set(key, performance.now() + openMs);
  }

  breakers(scope: string, policy: BreakerPolicy): Breakers {
    const digest = (key: string): string => hash('sha256', `${scope}\n${key}`, 'base64');
    return {
      isOpen: (own) => {
        if (this.#troubled.size === 0) return false;
        const key = digest(own);
        const openUntil = this.#troubled.get(key);
        // Another worker may have just opened it, and the news be on its way.
        return openUntil !== undefined && (openUntil > performance.now() || this.#ledger.isOpen(key));
      },
      report: (own, isHealthy) => {
        if (isHealthy && this.#troubled.size === 0) return;
        const key = digest(own);
        if (!isHealthy && !this.#troubled.has(key)) this.#troubled.set(key, 0);
        if (this.#troubled.has(key)) this.#ledger.report(key, isHealthy, policy);
      },
    };
  }
}
