/** What this process knows of a node's work. It outlives changes to the upstream. */
export interface Load {
  active: number;
  /** A moving average of its response times, as of `measuredAt`. */
  latencyMs: number;
  measuredAt: number;
}

export interface Balanced {
  readonly address: { readonly host: string; readonly port: number };
  readonly weight: number;
  readonly priority: number;
  readonly load: Load;
}

export interface Balancer<T> {
  /** Picks among the nodes that are `eligible`, or among all. `key` is for hashing. */
  pick(eligible: ((node: T) => boolean) | undefined, key: string): T | undefined;
}
