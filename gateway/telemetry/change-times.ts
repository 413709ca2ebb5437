import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';

const MAX_KEPT = 10_000;

/** When objects last changed, so that what failed before a change is not held against them. */
export class ChangeTimes {
  /** In milliseconds since 1970, oldest first. */
  readonly #times = new Map<string, number>();
  /** Stands for the objects that there is no room for. */
  #anyAt = 0;
  #anyRouteAt = 0;

  note(changed: readonly ResourceRef[]): void {
    const now = Date.now();
    if (changed.some(({ kind }) => kind === 'route' || kind === 'service')) this.#anyRouteAt = now;
    if (changed.length > MAX_KEPT) this.#anyAt = now;
    else
      for (const key of changed.map(keyOf)) {
        this.#times.delete(key);
        this.#times.set(key, now);
      }
    for (const [key, time] of this.#times) {
      if (this.#times.size <= MAX_KEPT) break;
      this.#times.delete(key);
      this.#anyAt = Math.max(this.#anyAt, time);
    }
  }

  hasChanged(keys: readonly (string | undefined)[], since: number): boolean {
    return this.#anyAt > since || keys.some((key) => key !== undefined && (this.#times.get(key) ?? 0) > since);
  }

  haveRoutesChanged(since: number): boolean {
    return this.#anyRouteAt > since;
  }
}
