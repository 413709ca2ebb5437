import type { Balanced, Balancer, Preparable, Tiers } from './balancer.ts';
import { consistentHashes } from './consistent-hash.ts';
import { Ewma } from './ewma.ts';
import { LeastConnections } from './least-connections.ts';
import { RoundRobin } from './round-robin.ts';

/** The balancers of an upstream's priorities, from their nodes. */
type TierFactory = <T extends Balanced>(tiers: readonly (readonly T[])[]) => Tiers<T>;

const roundRobins: TierFactory = (tiers) => ({ balancers: tiers.map((nodes) => new RoundRobin(nodes)) });

export const BALANCERS: ReadonlyMap<string, TierFactory> = new Map<string, TierFactory>([
  ['roundrobin', roundRobins],
  ['chash', consistentHashes],
  ['ewma', (tiers) => ({ balancers: tiers.map((nodes) => new Ewma(nodes)) })],
  ['least_conn', (tiers) => ({ balancers: tiers.map((nodes) => new LeastConnections(nodes)) })],
]);

/** Nodes of a lower priority get a request only when no higher one is eligible. */
export function createBalancer<T extends Balanced>(type: string, nodes: readonly T[]): Balancer<T> & Preparable {
  const byPriority = new Map<number, T[]>();
  for (const node of nodes) {
    const tier = byPriority.get(node.priority) ?? [];
    tier.push(node);
    byPriority.set(node.priority, tier);
  }
  const tiers = [...byPriority].sort(([a], [b]) => b - a).map(([, tier]) => tier);
  const { balancers, prepare } = (BALANCERS.get(type) ?? roundRobins)(tiers);
  return {
    prepare,
    pick(eligible, key) {
      for (const balancer of balancers) {
        const node = balancer.pick(eligible, key);
        if (node) return node;
      }
      return undefined;
    },
    *sequence(eligible, key) {
      for (const balancer of balancers) yield* balancer.sequence(eligible, key);
    },
  };
}
