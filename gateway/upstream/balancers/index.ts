import type { Balanced, Balancer } from './balancer.ts';
import { ConsistentHash } from './consistent-hash.ts';
import { Ewma } from './ewma.ts';
import { LeastConnections } from './least-connections.ts';
import { RoundRobin } from './round-robin.ts';

type BalancerClass = new <T extends Balanced>(nodes: readonly T[]) => Balancer<T>;

export const BALANCERS: ReadonlyMap<string, BalancerClass> = new Map<string, BalancerClass>([
  ['roundrobin', RoundRobin],
  ['chash', ConsistentHash],
  ['ewma', Ewma],
  ['least_conn', LeastConnections],
]);

/** Nodes of a lower priority get a request only when no higher one is eligible. */
export function createBalancer<T extends Balanced>(type: string, nodes: readonly T[]): Balancer<T> {
  const Algorithm = BALANCERS.get(type) ?? RoundRobin;
  const priorities = [...new Set(nodes.map((node) => node.priority))].sort((a, b) => b - a);
  const tiers = priorities.map((priority) => new Algorithm(nodes.filter((node) => node.priority === priority)));
  return {
    pick(eligible, key) {
      for (const tier of tiers) {
        const node = tier.pick(eligible, key);
        if (node) return node;
      }
      return undefined;
    },
  };
}
