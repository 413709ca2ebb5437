import { setMaxListeners } from 'node:events';

/** One unbroken spell as the leader. Everything that writes holds one, and stops with it. */
export class Term {
  readonly #ending = new AbortController();
  #deadline = Number.POSITIVE_INFINITY;
  #timer: NodeJS.Timeout | undefined;

  constructor() {
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** It reads the clock, since after a stall of the process a write could come before the timer does. */
  get isOver(): boolean {
    if (performance.now() >= this.#deadline) this.end();
    return this.signal.aborted;
  }

  /** `deadline` is on the clock of `performance.now()`. */
  lastUntil(deadline: number): void {
    if (this.isOver) return;
    clearTimeout(this.#timer);
    this.#deadline = deadline;
    this.#timer = setTimeout(() => this.end(), deadline - performance.now());
  }

  end(): void {
    clearTimeout(this.#timer);
    this.#ending.abort();
  }
}
