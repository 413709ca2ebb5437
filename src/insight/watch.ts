// What `GET /gw/watch` sends, one JSON value a line, and what `GET /gw/chain` answers.
import type { ResourceRef } from '../resources/keys.ts';
import type { LiveRule } from './apply.ts';
import type { ExplainedPlugin } from './explanation.ts';

/** Objects as they are now. The first events have all of them, and later ones those that changed. */
export interface RuleNews {
  readonly type: 'rules';
  readonly put: readonly LiveRule[];
  readonly deleted: readonly ResourceRef[];
  /** The reader has everything up to this moment. */
  readonly complete: boolean;
}

export type Counts = [requests: number, status4xx: number, status5xx: number, totalMs: number];

/** The requests that ended since the last pulse, a second ago. */
export interface Pulse {
  readonly type: 'pulse';
  readonly total: Counts;
  /** Absent without requests. */
  readonly latency_ms?: { readonly p50: number; readonly p95: number; readonly p99: number };
  /** The busiest, by id. */
  readonly routes: readonly (readonly [id: string, counts: Counts])[];
  readonly consumers: readonly (readonly [username: string, counts: Counts])[];
}

export interface NodeHealth {
  /** The key of the object that the upstream is written in. */
  readonly owner: string;
  readonly address: string;
  readonly status: string;
}

/** Every node that has health checks. It is sent when that differs from the last. */
export interface HealthNews {
  readonly type: 'health';
  readonly nodes: readonly NodeHealth[];
}

export type WatchEvent = RuleNews | Pulse | HealthNews;

/** A disabled plugin has no phases. */
export type ChainLink = Omit<ExplainedPlugin, 'result' | 'detail'>;

export function noCounts(): Counts {
  return [0, 0, 0, 0];
}

export function addCounts(sum: Counts, [requests, status4xx, status5xx, totalMs]: Counts): Counts {
  sum[0] += requests;
  sum[1] += status4xx;
  sum[2] += status5xx;
  sum[3] += totalMs;
  return sum;
}

export function addCountsAt(sums: Map<string, Counts>, name: string, counts: Counts): void {
  sums.set(name, addCounts(sums.get(name) ?? noCounts(), counts));
}

export function busiest(sums: ReadonlyMap<string, Counts>, most: number): [string, Counts][] {
  return [...sums].sort(([, a], [, b]) => b[0] - a[0]).slice(0, most);
}
