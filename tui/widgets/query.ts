import { describeError } from '../../src/errors.ts';
import { bad, dim, type Line, wrapped } from '../text/line.ts';

/** Moving through a list asks nothing for the rows that are only passed. */
const SETTLE_MS = 60;

/** An answer from the gateway that a screen shows, and that is asked for again when it may have changed. */
export class Query<T> {
  value: T | undefined;
  problem: string | undefined;
  readonly #onAnswer: () => void;
  readonly #restMs: number;
  #wanted: { subject: string; version: unknown; load(): Promise<T> } | undefined;
  #isBusy = false;
  #readyAt = 0;

  /** `restMs` is the least time between two calls. */
  constructor(onAnswer: () => void, restMs = 0) {
    this.#onAnswer = onAnswer;
    this.#restMs = restMs;
  }

  /** While only `version` differs, the last answer stays until there is a new one. */
  want(subject: string, version: unknown, load: () => Promise<T>): void {
    if (this.#wanted?.subject !== subject) [this.value, this.problem] = [undefined, undefined];
    else if (this.#wanted.version === version) return;
    this.#wanted = { subject, version, load };
    if (!this.#isBusy) this.#schedule();
  }

  /** What to show in its place, while there is no answer. */
  placeholder(width: number): Line[] {
    // Nothing is asked of a gateway that is away.
    if (!this.#wanted) return [];
    return this.problem === undefined ? [[dim('Loading…')]] : wrapped([bad(`✗ ${this.problem}`)], width, 2);
  }

  #schedule(): void {
    this.#isBusy = true;
    setTimeout(() => void this.#ask(), Math.max(SETTLE_MS, this.#readyAt - performance.now())).unref();
  }

  async #ask(): Promise<void> {
    const asked = this.#wanted;
    const [value, problem] = await (asked as NonNullable<typeof asked>).load().then(
      (answer) => [answer, undefined] as const,
      (error: unknown) => [undefined, describeError(error)] as const,
    );
    [this.#isBusy, this.#readyAt] = [false, performance.now() + this.#restMs];
    if (this.#wanted?.subject === asked?.subject) {
      [this.value, this.problem] = [value, problem];
      this.#onAnswer();
    }
    if (this.#wanted !== asked) this.#schedule();
  }
}
