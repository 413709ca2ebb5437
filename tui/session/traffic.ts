import type { Figures } from '../../src/insight/traffic.ts';
import { addCounts, addCountsAt, busiest, type Counts, noCounts, type Pulse } from '../../src/insight/watch.ts';

const CHARTED_SECONDS = 180;
export const NAMED_SECONDS = 60;

export type Dimension = 'routes' | 'consumers';

/** The last minutes of a gateway's requests, second by second. */
export class Traffic {
  seconds: Figures[] = [];
  readonly #named: Record<Dimension, Map<string, Counts>>[] = [];
  #busiest: Partial<Record<Dimension, [string, Counts][]>> = {};

  get rate(): number {
    return this.seconds.at(-1)?.requests ?? 0;
  }

  /** Takes the gateway's own record, which goes back to before the UI opened. */
  startFrom(seconds: readonly Figures[]): void {
    this.seconds = seconds.slice(-CHARTED_SECONDS);
  }

  /** Returns whether anything that can be shown of it has changed. */
  take({ total, latency_ms, routes, consumers }: Pulse): boolean {
    const wasBusy = this.seconds.some((second) => second.requests > 0);
    const [requests, status_4xx, status_5xx] = total;
    const latency = latency_ms && { p50_ms: latency_ms.p50, p95_ms: latency_ms.p95, p99_ms: latency_ms.p99 };
    if (this.seconds.push({ requests, status_4xx, status_5xx, ...latency }) > CHARTED_SECONDS) this.seconds.shift();
    if (this.#named.push({ routes: new Map(routes), consumers: new Map(consumers) }) > NAMED_SECONDS)
      this.#named.shift();
    this.#busiest = {};
    return wasBusy || requests > 0;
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
