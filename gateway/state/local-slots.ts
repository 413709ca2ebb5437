import type { Slot } from './shared-state.ts';

/** The requests in flight on one machine. There are never more keys than requests, so nothing needs to expire. */
export class LocalSlots {
  readonly #inFlight = new Map<string, number>();

  occupy(scope: string, key: string, limit: number): Slot | undefined {
    const id = `${scope} ${key}`;
    const place = (this.#inFlight.get(id) ?? 0) + 1;
    if (place > limit) return undefined;
    this.#inFlight.set(id, place);
    const release = (): void => {
      const left = (this.#inFlight.get(id) ?? 0) - 1;
      if (left > 0) this.#inFlight.set(id, left);
      else this.#inFlight.delete(id);
    };
    return { place, release };
  }
}
