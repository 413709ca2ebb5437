import { FAST_RETRIES, type Timings } from './timings.ts';

/** The keys that need a look. One that is added twice is taken once, and one that fails comes back by itself. */
export class WorkQueue {
  readonly #timings: Timings;
  readonly #signal: AbortSignal;
  readonly #due = new Set<string>();
  readonly #urgent = new Set<string>();
  readonly #retries = new Map<string, { failures: number; timer: NodeJS.Timeout }>();
  #isWoken = false;
  #resume: (() => void) | undefined;

  constructor(timings: Timings, signal: AbortSignal) {
    this.#timings = timings;
    this.#signal = signal;
    signal.addEventListener('abort', () => {
      for (const key of this.#retries.keys()) this.forget(key);
      this.wake();
    });
  }

  get size(): number {
    return this.#due.size;
  }

  add(key: string, { isUrgent = false } = {}): void {
    this.#due.add(key);
    if (isUrgent) this.#urgent.add(key);
    this.#resume?.();
  }

  /** The oldest urgent key, or else the oldest. */
  take(): string | undefined {
    const [key] = this.#urgent.size > 0 ? this.#urgent : this.#due;
    if (key === undefined) return undefined;
    this.#due.delete(key);
    this.#urgent.delete(key);
    return key;
  }

  takeAll(): string[] {
    const keys = [...this.#due];
    this.#due.clear();
    this.#urgent.clear();
    return keys;
  }

  retry(key: string): void {
    const failures = (this.#retries.get(key)?.failures ?? 0) + 1;
    this.forget(key);
    if (this.#signal.aborted) return;
    const { fastRetry, slowRetry } = this.#timings;
    const timer = setTimeout(() => this.add(key), failures <= FAST_RETRIES ? fastRetry : slowRetry);
    this.#retries.set(key, { failures, timer });
  }

  /** Calls off a retry, and counts the key's failures from nothing again. */
  forget(key: string): void {
    clearTimeout(this.#retries.get(key)?.timer);
    this.#retries.delete(key);
  }

  hasFastRetries(counts: (key: string) => boolean): boolean {
    return [...this.#retries].some(([key, { failures }]) => failures <= FAST_RETRIES && counts(key));
  }

  /** Ends the present or the next `wait`, for work that has no key. */
  wake(): void {
    this.#isWoken = true;
    this.#resume?.();
  }

  /** Until a key is due. */
  async wait(): Promise<void> {
    if (this.#due.size === 0 && !this.#isWoken && !this.#signal.aborted) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
    }
    this.#isWoken = false;
  }
}
