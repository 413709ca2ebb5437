import { addCounts, addCountsAt, busiest, type Counts, noCounts, type Pulse } from '../../../src/insight/watch.ts';
import type { Context } from '../../pipeline/context.ts';
import { roundMs } from '../summary.ts';

const MOST_NAMED = 2000;
/** A percentile is then within 5% of the true one. */
const BUCKETS_PER_DOUBLING = 8;
const SHORTEST_MS = 0.01;

export interface Beat {
  readonly total: Counts;
  readonly routes: Map<string, Counts>;
  readonly consumers: Map<string, Counts>;
  /** Requests, by the logarithm of their duration. */
  readonly latencies: Map<number, number>;
}

const emptyBeat = (): Beat => ({ total: noCounts(), routes: new Map(), consumers: new Map(), latencies: new Map() });

/** Counts requests for those who watch the gateway. */
export class PulseMeter {
  isActive = false;
  #beat = emptyBeat();

  count({ route, consumer, response, elapsedMs }: Context): void {
    const { total, routes, consumers, latencies } = this.#beat;
    const status = response?.status ?? 0;
    const counts: Counts = [1, Number(status >= 400 && status < 500), Number(status >= 500), elapsedMs];
    addCounts(total, counts);
    if (route) addCountsAt(routes, route.id, counts);
    if (consumer) addCountsAt(consumers, consumer.username, counts);
    const bucket = Math.round(Math.log2(Math.max(elapsedMs, SHORTEST_MS)) * BUCKETS_PER_DOUBLING);
    latencies.set(bucket, (latencies.get(bucket) ?? 0) + 1);
  }

  /** Adds a worker's. */
  merge(other: Beat): void {
    const { total, routes, consumers, latencies } = this.#beat;
    addCounts(total, other.total);
    for (const [id, counts] of other.routes) addCountsAt(routes, id, counts);
    for (const [username, counts] of other.consumers) addCountsAt(consumers, username, counts);
    for (const [bucket, count] of other.latencies) latencies.set(bucket, (latencies.get(bucket) ?? 0) + count);
  }

  drain(): Beat {
    const beat = this.#beat;
    this.#beat = emptyBeat();
    return beat;
  }
}

export function pulseOf({ total, routes, consumers, latencies }: Beat): Pulse {
  const rounded = ([requests, status4xx, status5xx, ms]: Counts): Counts => [
    requests,
    status4xx,
    status5xx,
    roundMs(ms),
  ];
  const top = (sums: Map<string, Counts>): Pulse['routes'] =>
    busiest(sums, MOST_NAMED).map(([name, counts]) => [name, rounded(counts)]);
  const buckets = [...latencies].sort(([a], [b]) => a - b);
  function percentile(share: number): number {
    let seen = 0;
    for (const [bucket, count] of buckets) {
      seen += count;
      if (seen >= total[0] * share) return roundMs(2 ** (bucket / BUCKETS_PER_DOUBLING));
    }
    return 0;
  }
  return {
    type: 'pulse',
    total: rounded(total),
    latency_ms: total[0] > 0 ? { p50: percentile(0.5), p95: percentile(0.95), p99: percentile(0.99) } : undefined,
    routes: top(routes),
    consumers: top(consumers),
  };
}
