// What `GET /gw/traffic`, `/gw/trend` and `/gw/failures` answer.
import type { Diagnosis, Try } from './diagnosis.ts';
import type { RequestSummary } from './tap.ts';

export interface Figures {
  readonly requests: number;
  readonly status_4xx: number;
  readonly status_5xx: number;
  /** Absent without requests. Percentiles are within 5%. */
  readonly mean_ms?: number;
  readonly p50_ms?: number;
  readonly p95_ms?: number;
  readonly p99_ms?: number;
}

export const TRAFFIC_KINDS = ['route', 'service', 'upstream', 'consumer', 'consumer_group'] as const;
export type TrafficKind = (typeof TRAFFIC_KINDS)[number];

/** An object's figures have no `p50_ms` and no `p99_ms`. */
export interface ObjectTraffic extends Figures {
  readonly id: string;
}

export interface NodeTraffic {
  /** The key of the object that the upstream is written in. */
  readonly owner: string;
  readonly address: string;
  /** Tries that got no response, or a 5xx. */
  readonly failures: number;
  /** What the latest of them met. One that got no response goes before one that was answered. */
  readonly outcome: Try['outcome'];
  readonly detail: string;
}

/** The last ten seconds. */
export interface RecentTraffic {
  /** Fewer, just after the gateway has started. */
  readonly seconds: number;
  readonly total: Figures;
  /** Those of the kind that was asked for, which had requests. */
  readonly objects: readonly ObjectTraffic[];
  /** The upstream nodes at which tries failed, with or without health checks. */
  readonly failing_nodes: readonly NodeTraffic[];
}

export interface TrendPoint extends Figures {
  /** When its second or minute began. */
  readonly time: string;
}

/** Oldest first, with a point for each step since the gateway started, also where nothing happened. */
export interface Trend {
  /** Up to 180 for the whole gateway, and none for one object. */
  readonly seconds: readonly TrendPoint[];
  /** Up to 60. The last one is still under way. */
  readonly minutes: readonly TrendPoint[];
}

/** Requests that failed alike: on one route, with one status, for one cause. */
export interface Failure {
  readonly count: number;
  readonly first: string;
  readonly last: string;
  /** One of the latest. */
  readonly request: RequestSummary & Diagnosis;
}

export interface FailureQuery {
  readonly route?: string;
  /** Only refusals, such as a limiter's, are kept by consumer. */
  readonly consumer?: string;
  /** Such as `404`, `5xx` or `401,403`. */
  readonly status?: string;
  readonly limit?: number;
}
