import type { Balanced, Balancer } from './balancer.ts';

/** Smooth weighted round robin: weights 5, 1, 1 give a a b a c a a, not five in a row. */
export class RoundRobin<T extends Pick<Balanced, 'weight'>> implements Balancer<T> {
  readonly #slots: { readonly node: T; credit: number }[];

  constructor(nodes: readonly T[]) {
    this.#slots = nodes.map((node) => ({ node, credit: 0 }));
  }

  pick(eligible: ((node: T) => boolean) | undefined): T | undefined {
    let best: { node: T; credit: number } | undefined;
    let total = 0;
    for (const slot of this.#slots) {
      if (eligible && !eligible(slot.node)) continue;
      slot.credit += slot.node.weight;
      total += slot.node.weight;
      if (best === undefined || slot.credit > best.credit) best = slot;
    }
    if (best) best.credit -= total;
    return best?.node;
  }
}
