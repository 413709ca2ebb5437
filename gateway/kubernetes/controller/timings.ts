/** All in milliseconds. */
export interface Timings {
  /** How long a Lease that is not renewed keeps the others out. It is written in whole seconds. */
  readonly lease: number;
  /** How long a leader goes on writing after it last renewed. */
  readonly renewWithin: number;
  readonly leaseRetry: number;
  readonly fastRetry: number;
  readonly slowRetry: number;
  readonly resync: number;
  /** Between looks at whether the gateway still has its rules, and at the published Service. */
  readonly probe: number;
  /** Between looks for a CRD that is not installed, and the longest that an informer backs off. */
  readonly discovery: number;
  /** How long the API server is asked to keep a watch open. */
  readonly watch: number;
  /** How long the API server gets to answer, and to end a watch whose time is up. */
  readonly answer: number;
  /** After each status or Event that is written. */
  readonly statusPause: number;
}

export const DEFAULT_TIMINGS: Timings = {
  lease: 15_000,
  renewWithin: 5000,
  leaseRetry: 2000,
  fastRetry: 1000,
  slowRetry: 60_000,
  resync: 60_000,
  probe: 5000,
  discovery: 15_000,
  watch: 60_000,
  answer: 30_000,
  statusPause: 20,
};

/** How often something that failed is tried again soon, before the slow pace begins. */
export const FAST_RETRIES = 5;
