import { IndexedSet } from './indexed-set.ts';

const TICK_MS = 50;

const running = new IndexedSet<Deadline>();
let ticker: NodeJS.Timeout | undefined;

function tick(): void {
  const now = performance.now();
  for (const deadline of running.list()) if (deadline.place >= 0) deadline.check(now);
  if (running.size === 0) {
    clearInterval(ticker);
    ticker = undefined;
  }
}

/**
 * A timeout that costs two stores to set. One shared sweep stamps it and later fires it,
 * so it is never early and at most two ticks late.
 */
export class Deadline {
  place = -1;
  readonly #onExpiry: () => void;
  #waitMs = -1;
  #dueAt = 0;

  constructor(onExpiry: () => void) {
    this.#onExpiry = onExpiry;
    running.add(this);
    ticker ??= setInterval(tick, TICK_MS).unref();
  }

  /** Without a time, the same as `clear`. */
  set(waitMs: number | undefined): void {
    this.#waitMs = waitMs ?? -1;
    this.#dueAt = 0;
  }

  clear(): void {
    this.#waitMs = -1;
  }

  /** How long ago it was set, to within a tick. */
  elapsedMs(now: number): number {
    return this.#waitMs < 0 || this.#dueAt === 0 ? 0 : now - (this.#dueAt - this.#waitMs);
  }

  dispose(): void {
    running.remove(this);
  }

  check(now: number): void {
    if (this.#waitMs < 0) return;
    if (this.#dueAt === 0) this.#dueAt = now + this.#waitMs;
    if (now < this.#dueAt) return;
    this.#waitMs = -1;
    this.#onExpiry();
  }
}
