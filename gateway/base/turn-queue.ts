/** Lets only so many callers through in each turn of the event loop, so that a burst of work cannot stall it. */
export class TurnQueue {
  readonly #perTurn: number;
  readonly #waiting = new Set<() => void>();

  constructor(perTurn: number) {
    this.#perTurn = perTurn;
  }

  /** Resolves in a later turn, in the order of the calls. */
  wait(): Promise<void> {
    if (this.#waiting.size === 0) setImmediate(() => this.#admit());
    return new Promise((resolve) => this.#waiting.add(resolve));
  }

  #admit(): void {
    let room = this.#perTurn;
    for (const resolve of this.#waiting) {
      if (room-- === 0) break;
      this.#waiting.delete(resolve);
      resolve();
    }
    if (this.#waiting.size > 0) setImmediate(() => this.#admit());
  }
}
