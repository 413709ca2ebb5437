import { crc32 } from 'node:zlib';
import { TurnQueue } from '../../base/turn-queue.ts';
import type { Balanced, Balancer, Tiers } from './balancer.ts';
import { chainOf, distanceTo, HashRing, type PointChain } from './hash-ring.ts';

const POINTS_PER_WEIGHT = 160;
/** Weights beyond this are scaled down. */
const MAX_WEIGHT = 1000;
/** For one upstream: 32 MiB. Beyond it, every node gives up the same share of its points. */
const MAX_POINTS = 1 << 23;
/** Up to this many points in all, requests do not wait for a ring: it is built in a millisecond or two. */
const POINTS_BUILT_AT_ONCE = 1 << 14;

/** However many rings are being built, a turn takes one step of one. */
const steps = new TurnQueue(1);

/** The ketama ring that nginx documents for `hash … consistent`, so a key keeps the node that it had under APISIX. */
export function consistentHashes<T extends Balanced>(tiers: readonly (readonly T[])[]): Tiers<T> {
  const wanted = tiers.map(pointCounts);
  const total = sum(wanted.map(sum));
  const scale = Math.min(1, MAX_POINTS / total);
  const scaled = (count: number): number => Math.max(1, Math.floor(count * scale));
  const balancers = tiers.map((nodes, index) => new ConsistentHash(nodes, wanted[index]?.map(scaled) ?? []));
  function* buildAll(): Generator<void> {
    for (const balancer of balancers) yield* balancer.build();
  }
  return {
    balancers,
    prepare() {
      if (total > POINTS_BUILT_AT_ONCE) return inTurns(buildAll());
      for (const _ of buildAll());
      return undefined;
    },
  };
}

function pointCounts(nodes: readonly Balanced[]): number[] {
  const weights = nodes.map(({ weight }) => weight);
  const common = weights.reduce(weights.every(Number.isInteger) ? gcd : (a, b) => Math.min(a, b));
  const unit = Math.max(common, weights.reduce((a, b) => Math.max(a, b)) / MAX_WEIGHT);
  return weights.map((weight) => Math.ceil((weight / unit) * POINTS_PER_WEIGHT));
}

class ConsistentHash<T extends Balanced> implements Balancer<T> {
  readonly #nodes: readonly T[];
  readonly #chains: readonly PointChain[];
  readonly #size: number;
  #ring: HashRing | undefined = undefined;

  constructor(nodes: readonly T[], counts: readonly number[]) {
    this.#nodes = nodes;
    this.#chains = nodes.map(({ address }, index) => chainOf(address, counts[index] as number));
    this.#size = sum(counts);
  }

  *build(): Generator<void> {
    this.#ring = yield* HashRing.build(this.#chains);
  }

  /** The answer is the same with the ring and without: it only saves time. */
  pick(eligible: ((node: T) => boolean) | undefined, key: string): T | undefined {
    const hash = crc32(Buffer.from(key, 'latin1'));
    const ring = this.#ring;
    const nodes = this.#nodes;
    if (!ring) return this.#nearest(this.#numbersOf(eligible), hash);
    let at = ring.find(hash);
    for (const end = at + nodes.length; at < end; at++) {
      const node = nodes[ring.chainAt(at)] as T;
      if (!eligible || eligible(node)) return node;
    }
    // Little of the ring is eligible. Either walk on, or work out the few points that count, whichever is shorter.
    const numbers = this.#numbersOf(eligible);
    const points = sum(numbers.map((number) => this.#chains[number]?.count ?? 0));
    if (points * points <= this.#size) return this.#nearest(numbers, hash);
    const wanted = new Set(numbers);
    while (!wanted.has(ring.chainAt(at))) at++;
    return nodes[ring.chainAt(at)];
  }

  *sequence(eligible: (node: T) => boolean, key: string): Iterable<T> {
    for (let node = this.pick(eligible, key); node; node = this.pick(eligible, key)) yield node;
  }

  #numbersOf(eligible: ((node: T) => boolean) | undefined): number[] {
    return [...this.#nodes.keys()].filter((number) => !eligible || eligible(this.#nodes[number] as T));
  }

  #nearest(numbers: readonly number[], hash: number): T | undefined {
    let best: T | undefined;
    let least = Number.POSITIVE_INFINITY;
    for (const number of numbers) {
      const distance = distanceTo(this.#chains[number] as PointChain, hash);
      if (distance < least) [best, least] = [this.#nodes[number], distance];
    }
    return best;
  }
}

async function inTurns(work: Iterator<void>): Promise<void> {
  do await steps.wait();
  while (!work.next().done);
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}
