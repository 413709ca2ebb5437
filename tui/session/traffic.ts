import { addCounts, addCountsAt, busiest, type Counts, noCounts, type Pulse } from '../../src/insight/watch.ts';

const CHARTED_SECONDS = 180;
export const NAMED_SECONDS = 60;

export type Dimension = 'routes' | 'consumers';
export type Second = Pick<Pulse, 'total' | 'latency_ms'>;

/** The last minutes of a gateway's requests, second by second. */
export class Traffic {
  readonly seconds: Second[] = [];
  readonly #named: Record<Dimension, Map<string, Counts>>[] = [];
  #busiest: Partial<Record<Dimension, [string, Counts][]>> = {};

  get rate(): number {
    return this.seconds.at(-1)?.total[0] ?? 0;
  }

  /** Returns whether anything that can be shown of it has changed. */
  take({ total, latency_ms, routes, consumers }: Pulse): boolean {
    const wasBusy = this.seconds.some((second) => second.total[0] > 0);
    if (this.seconds.push({ total, latency_ms }) > CHARTED_SECONDS) this.seconds.shift();
    if (this.#named.push({ routes: new Map(routes), consumers: new Map(consumers) }) > NAMED_SECONDS)
      this.#named.shift();
    this.#busiest = {};
    return wasBusy || total[0] > 0;
  }

  of(dimension: Dimension, name: string): { perSecond: number[]; sum: Counts } {
    const seconds = this.#named.map((second) => second[dimension].get(name) ?? noCounts());
    return { perSecond: seconds.map(([requests]) => requests), sum: seconds.reduce(addCounts, noCounts()) };
  }

  busiest(dimension: Dimension, most: number): [string, Counts][] {
    if (!this.#busiest[dimension]) {
      const sums = new Map<string, Counts>();
      for (const second of this.#named) for (const [name, counts] of second[dimension]) addCountsAt(sums, name, counts);
      this.#busiest[dimension] = busiest(sums, sums.size);
    }
    return this.#busiest[dimension].slice(0, most);
  }
}
