// Requests, counted with their durations.
import type { Figures } from '../../../src/insight/traffic.ts';
import { roundMs } from '../summary.ts';

/** A percentile is then within 5% of the true one. */
const BUCKETS_PER_DOUBLING = 8;
const SHORTEST_MS = 0.01;

export interface Tally {
  requests: number;
  status4xx: number;
  status5xx: number;
  totalMs: number;
  /** A bucket and its requests, then the next, in no order. Most tallies have only a few. */
  readonly latencies: number[];
}

export const emptyTally = (): Tally => ({ requests: 0, status4xx: 0, status5xx: 0, totalMs: 0, latencies: [] });

export const bucketOf = (ms: number): number =>
  Math.round(Math.log2(Math.max(ms, SHORTEST_MS)) * BUCKETS_PER_DOUBLING) | 0;

export function countIn(tally: Tally, status: number, ms: number, bucket: number): void {
  tally.requests++;
  if (status >= 500) tally.status5xx++;
  else if (status >= 400) tally.status4xx++;
  tally.totalMs += ms;
  addToBucket(tally.latencies, bucket, 1);
}

export function addTally(sum: Tally, { requests, status4xx, status5xx, totalMs, latencies }: Tally): Tally {
  sum.requests += requests;
  sum.status4xx += status4xx;
  sum.status5xx += status5xx;
  sum.totalMs += totalMs;
  for (let at = 0; at < latencies.length; at += 2)
    addToBucket(sum.latencies, latencies[at] as number, latencies[at + 1] as number);
  return sum;
}

export function percentileOf({ requests, latencies }: Tally, share: number): number {
  const places = Array.from({ length: latencies.length / 2 }, (_, index) => index * 2);
  let seen = 0;
  for (const at of places.sort((a, b) => (latencies[a] as number) - (latencies[b] as number))) {
    seen += latencies[at + 1] as number;
    if (seen >= requests * share) return roundMs(2 ** ((latencies[at] as number) / BUCKETS_PER_DOUBLING));
  }
  return 0;
}

export function figuresOf(tally: Tally): Figures {
  const { requests, status4xx: status_4xx, status5xx: status_5xx, totalMs } = tally;
  if (requests === 0) return { requests, status_4xx, status_5xx };
  return { requests, status_4xx, status_5xx, mean_ms: roundMs(totalMs / requests), p95_ms: percentileOf(tally, 0.95) };
}

/** With the percentiles that only the whole gateway has. */
export function fullFiguresOf(tally: Tally): Figures {
  if (tally.requests === 0) return figuresOf(tally);
  return { ...figuresOf(tally), p50_ms: percentileOf(tally, 0.5), p99_ms: percentileOf(tally, 0.99) };
}

function addToBucket(latencies: number[], bucket: number, requests: number): void {
  let at = 0;
  while (at < latencies.length && latencies[at] !== bucket) at += 2;
  if (at === latencies.length) latencies.push(bucket, requests);
  else (latencies[at + 1] as number) += requests;
}
