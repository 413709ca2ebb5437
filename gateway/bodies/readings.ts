// What a body may mean to an upstream. Parsers differ, so there can be more than one answer.
import { ValidationFailure } from './validation-failure.ts';

export interface Readings<T> {
  /** The first is the one that gw acts on. An upstream may take any. */
  readonly values: readonly T[];
  /** What only an upstream that breaks the standard would take. */
  readonly unlikely?: readonly T[];
  /** Why there are several. */
  readonly cause?: string;
  /** Present if the upstream may read anything at all. */
  readonly unreadable?: Pick<ValidationFailure, 'reason' | 'status'>;
}

/** A rule is tried on each. */
export const MAX_READINGS = 256;
/** In all the lists of one source's readings, which cross to the event loop, and are searched there. */
const MAX_ITEMS = 250_000;

export const isCertain = ({ values, unlikely, unreadable }: Readings<unknown>): boolean =>
  values.length === 1 && !unlikely?.length && !unreadable;

export const unreadable = ({ reason, status }: ValidationFailure): Readings<undefined> => ({
  values: [undefined],
  unreadable: { reason, status },
});

export const keyOf = (value: unknown): string =>
  typeof value === 'string' ? `"${value}` : (JSON.stringify(value) ?? '');

/** Gathers the readings that differ. */
export class ReadingSet<T> {
  readonly #values = new Map<string, T | undefined>();
  readonly #unlikely = new Map<string, T>();
  #cause: string | undefined;
  #items = 0;

  /** `gather` may throw a ValidationFailure. */
  static of<T>(gather: (set: ReadingSet<T>) => void): Readings<T | undefined> {
    const set = new ReadingSet<T>();
    let problem: Readings<T>['unreadable'];
    try {
      gather(set);
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      problem = { reason: error.reason, status: error.status };
    }
    const values = set.isEmpty ? [undefined] : [...set.#values.values()];
    return { values, unlikely: [...set.#unlikely.values()], cause: set.#cause, unreadable: problem };
  }

  get isEmpty(): boolean {
    return this.#values.size === 0;
  }

  /** `cause` is why this would be another reading than the first. */
  add(value: T | undefined, cause = ''): void {
    const key = keyOf(value);
    if (this.#values.has(key)) return;
    if (!this.isEmpty) this.#cause ??= cause;
    this.#count(value);
    if (this.#values.set(key, value).size > MAX_READINGS) throw this.#tooMany(cause);
  }

  addUnlikely(value: T, cause: string): void {
    this.#cause ??= cause;
    this.#count(value);
    if (this.#unlikely.set(keyOf(value), value).size > MAX_READINGS) throw this.#tooMany(cause);
  }

  #count(value: unknown): void {
    const parts = Array.isArray(value) || typeof value !== 'object' ? [value] : Object.values(value as object);
    for (const part of parts) if (Array.isArray(part)) this.#items += part.length;
    if (this.#items > MAX_ITEMS)
      throw new ValidationFailure(`a rule would have to compare more than ${MAX_ITEMS} values`, 413);
  }

  #tooMany(cause: string): ValidationFailure {
    return new ValidationFailure(`${cause}, with more than ${MAX_READINGS} different values`, 413);
  }
}
