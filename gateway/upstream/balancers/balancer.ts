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
  /**
   * The nodes in the order to try them, for a request that may go through thousands: `pick` looks at them all
   * each time. The caller makes each node ineligible before it asks for the next.
   */
  sequence(eligible: (node: T) => boolean, key: string): Iterable<T>;
}

export interface Preparable {
  /** Called once, before requests are balanced. A promise if that takes more than a moment. */
  prepare?(): Promise<void> | undefined;
}

/** A balancer for each priority of an upstream, the highest first. */
export interface Tiers<T> extends Preparable {
  readonly balancers: readonly Balancer<T>[];
}

/** By rising score, and in no particular order among equals. Each is checked when its turn comes. */
export function* byScore<T>(nodes: readonly T[], score: (node: T) => number, eligible: (node: T) => boolean) {
  const scored = nodes.map((node) => ({ node, score: score(node), lot: Math.random() }));
  for (const { node } of scored.sort((a, b) => a.score - b.score || a.lot - b.lot)) if (eligible(node)) yield node;
}
