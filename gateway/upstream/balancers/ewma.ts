import { type Balanced, type Balancer, byScore, type Load } from './balancer.ts';

const DECAY_MS = 10_000;

/** The quicker of two nodes drawn at random. Taking the quickest of all would send everyone to one node. */
export class Ewma<T extends Balanced> implements Balancer<T> {
  readonly #nodes: readonly T[];

  constructor(nodes: readonly T[]) {
    this.#nodes = nodes;
  }

  pick(eligible: ((node: T) => boolean) | undefined): T | undefined {
    const nodes = eligible ? this.#nodes.filter(eligible) : this.#nodes;
    if (nodes.length < 2) return nodes[0];
    const first = Math.floor(Math.random() * nodes.length);
    const second = (first + 1 + Math.floor(Math.random() * (nodes.length - 1))) % nodes.length;
    const [a, b] = [nodes[first] as T, nodes[second] as T];
    const now = performance.now();
    return cost(a.load, now) <= cost(b.load, now) ? a : b;
  }

  /** Chance has a part here too, for the same reason. */
  sequence(eligible: (node: T) => boolean): Iterable<T> {
    const now = performance.now();
    return byScore(this.#nodes, ({ load }) => cost(load, now) * Math.random(), eligible);
  }
}

/** A slower answer counts at once; a quicker one pulls the average down over time. */
export function recordLatency(load: Load, latencyMs: number): void {
  const now = performance.now();
  const kept = retained(load, now);
  load.latencyMs = Math.max(latencyMs, load.latencyMs * kept + latencyMs * (1 - kept));
  load.measuredAt = now;
}

function retained(load: Load, now: number): number {
  return Math.exp((load.measuredAt - now) / DECAY_MS);
}

/** An old measurement fades, so that a node that was slow once is tried again. */
function cost(load: Load, now: number): number {
  return (load.latencyMs * retained(load, now) + 0.01) * (load.active + 1);
}
