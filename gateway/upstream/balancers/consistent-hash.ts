import { crc32 } from 'node:zlib';
import type { Balanced, Balancer } from './balancer.ts';

const POINTS_PER_WEIGHT = 160;
/** Weights beyond this are scaled down, to bound the ring. */
const MAX_WEIGHT = 1000;

/** The ketama ring that nginx documents for `hash … consistent`, so a key keeps the node that it had under APISIX. */
export class ConsistentHash<T extends Balanced> implements Balancer<T> {
  readonly #nodes: readonly T[];
  readonly #points: readonly { readonly hash: number; readonly node: T }[];

  constructor(nodes: readonly T[]) {
    const weights = nodes.map(({ weight }) => weight);
    const common = weights.every(Number.isInteger) ? weights.reduce(gcd) : Math.min(...weights);
    const unit = Math.max(common, Math.max(...weights) / MAX_WEIGHT);
    this.#nodes = nodes;
    this.#points = nodes
      .flatMap((node) => pointsOf(node, Math.ceil((node.weight / unit) * POINTS_PER_WEIGHT)))
      .sort((a, b) => a.hash - b.hash);
  }

  pick(eligible: ((node: T) => boolean) | undefined, key: string): T | undefined {
    if (eligible && !this.#nodes.some(eligible)) return undefined;
    const points = this.#points;
    const hash = crc32(Buffer.from(key, 'latin1'));
    let low = 0;
    for (let high = points.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((points[middle]?.hash ?? 0) < hash) low = middle + 1;
      else high = middle;
    }
    for (; ; low++) {
      const node = points[low % points.length]?.node as T;
      if (!eligible || eligible(node)) return node;
    }
  }
}

function pointsOf<T extends Balanced>(node: T, count: number): { hash: number; node: T }[] {
  const base = crc32(`${node.address.host}\0${node.address.port}`);
  const previous = Buffer.alloc(4);
  return Array.from({ length: count }, () => {
    const hash = crc32(previous, base);
    previous.writeUInt32LE(hash);
    return { hash, node };
  });
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}
