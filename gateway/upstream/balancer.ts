export interface Weighted {
  readonly weight: number;
  readonly priority: number;
}

export interface Balancer<T> {
  /** The node for a request's next attempt, or nothing when all have been `tried`. */
  pick(tried: readonly T[] | undefined): T | undefined;
}

/** Nodes of a lower priority get a request only after all higher ones have failed it. */
export function createBalancer<T extends Weighted>(nodes: readonly T[]): Balancer<T> {
  // Weight 0 takes a node out, unless that would leave none.
  const weighted = nodes.filter((node) => node.weight > 0);
  const usable = weighted.length > 0 ? weighted : nodes;
  const priorities = [...new Set(usable.map((node) => node.priority))].sort((a, b) => b - a);
  const tiers = priorities.map((priority) => new RoundRobin(usable.filter((node) => node.priority === priority)));
  return {
    pick(tried) {
      for (const tier of tiers) {
        const node = tier.pick(tried);
        if (node) return node;
      }
      return undefined;
    },
  };
}

/** Smooth weighted round robin: weights 5, 1, 1 give a a b a c a a, not five in a row. */
class RoundRobin<T extends Weighted> implements Balancer<T> {
  readonly #slots: { readonly node: T; readonly weight: number; credit: number }[];

  constructor(nodes: readonly T[]) {
    this.#slots = nodes.map((node) => ({ node, weight: Math.max(node.weight, 1), credit: 0 }));
  }

  pick(tried: readonly T[] | undefined): T | undefined {
    let best: { node: T; credit: number } | undefined;
    let total = 0;
    for (const slot of this.#slots) {
      if (tried?.includes(slot.node)) continue;
      slot.credit += slot.weight;
      total += slot.weight;
      if (best === undefined || slot.credit > best.credit) best = slot;
    }
    if (best) best.credit -= total;
    return best?.node;
  }
}
