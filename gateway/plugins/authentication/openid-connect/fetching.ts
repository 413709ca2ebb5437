// How often the provider is asked, whatever clients send.

const REFETCH_GAP_MS = 5000;
const RETRY_GAP_MS = 1000;

/** A document of the provider's. Callers share one fetch, and a failed one is not repeated at once. */
export class Fetched<T> {
  readonly #fetch: () => Promise<T>;
  readonly #lifeMs: number;
  #kept: { readonly value: T; readonly expiry: number } | undefined;
  #latest: Promise<T> | undefined;
  /** When the latest fetch ended. */
  #triedAt = 0;

  constructor(fetch: () => Promise<T>, lifeMs: number) {
    this.#fetch = fetch;
    this.#lifeMs = lifeMs;
  }

  async get(): Promise<T> {
    return this.#kept && Date.now() < this.#kept.expiry ? this.#kept.value : this.#fetchAfter(RETRY_GAP_MS);
  }

  /** For when the document seems out of date. If this fails, `get` still has the old one. */
  refetch(): Promise<T> {
    return this.#fetchAfter(REFETCH_GAP_MS);
  }

  #fetchAfter(gapMs: number): Promise<T> {
    if (this.#latest && Date.now() - this.#triedAt < gapMs) return this.#latest;
    this.#triedAt = Number.POSITIVE_INFINITY;
    this.#latest = this.#fetch()
      .then((value) => {
        this.#kept = { value, expiry: Date.now() + this.#lifeMs };
        return value;
      })
      .finally(() => {
        this.#triedAt = Date.now();
      });
    return this.#latest;
  }
}

/** Work that callers with the same key share while it lasts. */
export class InFlight<T> {
  readonly #running = new Map<string, Promise<T>>();

  share(key: string, work: () => Promise<T>): Promise<T> {
    const running = this.#running.get(key) ?? work().finally(() => this.#running.delete(key));
    this.#running.set(key, running);
    return running;
  }
}
