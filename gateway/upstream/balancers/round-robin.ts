import { type Balanced, type Balancer, byScore } from './balancer.ts';

/** Smooth weighted round robin: weights 5, 1, 1 give a a b a c a a, not five in a row. */
export class RoundRobin<T extends Pick<Balanced, 'weight'>> implements Balancer<T> {
  readonly #slots: { readonly node: T; readonly weight: number; credit: number }[];

  constructor(nodes: readonly T[]) {
    // Larger weights could add up to infinity.
    this.#slots = nodes.map((node) => ({ node, weight: Math.min(node.weight, Number.MAX_SAFE_INTEGER), credit: 0 }));
  }

  pick(eligible: ((node: T) => boolean) | undefined): T | undefined {
    let best: { node: T; credit: number } | undefined;
    let total = 0;
    for (const slot of this.#slots) {
      if (eligible && !eligible(slot.node)) continue;
      slot.credit += slot.weight;
      total += slot.weight;
      if (best === undefined || slot.credit > best.credit) best = slot;
    }
    if (best) best.credit -= total;
    return best?.node;
  }

  /** A shuffle in which each node's chance of being next follows its weight. */
  sequence(eligible: (node: T) => boolean): Iterable<T> {
    const nodes = this.#slots.map(({ node }) => node);
    return byScore(nodes, ({ weight }) => -Math.log(1 - Math.random()) / weight, eligible);
  }
}
