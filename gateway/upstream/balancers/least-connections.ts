import { type Balanced, type Balancer, byScore } from './balancer.ts';

/** The lowest `(active + 1) / weight`. Equals take turns. */
export class LeastConnections<T extends Balanced> implements Balancer<T> {
  readonly #nodes: readonly T[];
  #start = 0;

  constructor(nodes: readonly T[]) {
    this.#nodes = nodes;
  }

  pick(eligible: ((node: T) => boolean) | undefined): T | undefined {
    const nodes = this.#nodes;
    let best: T | undefined;
    for (let offset = 0; offset < nodes.length; offset++) {
      const node = nodes[(this.#start + offset) % nodes.length] as T;
      if ((!eligible || eligible(node)) && (!best || burden(node) < burden(best))) best = node;
    }
    this.#start = (this.#start + 1) % nodes.length;
    return best;
  }

  sequence(eligible: (node: T) => boolean): Iterable<T> {
    return byScore(this.#nodes, burden, eligible);
  }
}

function burden({ load, weight }: Balanced): number {
  return (load.active + 1) / weight;
}
