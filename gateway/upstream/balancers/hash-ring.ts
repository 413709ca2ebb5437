// A ketama ring: each node has a chain of points, and a key belongs to the first point at or after its hash.
import { crc32 } from 'node:zlib';

/** A node's points, without the ring. */
export interface PointChain {
  readonly seed: number;
  readonly count: number;
}

/** Points are grouped by the first bits of their hash, about this many together. */
const POINTS_PER_GROUP = 16;
/** A few milliseconds' work. */
const POINTS_PER_STEP = 1 << 15;

/** CRC-32 is linear: this is what each value of each of four bytes adds to the checksum of four zeros. */
const BYTE_EFFECTS = Int32Array.from({ length: 1024 }, (_, at) => {
  const bytes = Buffer.alloc(4);
  bytes[at >> 8] = at & 0xff;
  return crc32(bytes) ^ crc32(Buffer.alloc(4));
});

export function chainOf({ host, port }: { host: string; port: number }, count: number): PointChain {
  return { seed: crc32(Buffer.alloc(4), crc32(`${host}\0${port}`)), count };
}

/** The checksum of the node's address and its previous point, which is 0 for the first. */
function nextPoint(seed: number, previous: number): number {
  return (
    seed ^
    (BYTE_EFFECTS[previous & 0xff] as number) ^
    (BYTE_EFFECTS[256 + ((previous >>> 8) & 0xff)] as number) ^
    (BYTE_EFFECTS[512 + ((previous >>> 16) & 0xff)] as number) ^
    (BYTE_EFFECTS[768 + (previous >>> 24)] as number)
  );
}

/** How far round the ring it is from `hash` to the chain's nearest point. */
export function distanceTo({ seed, count }: PointChain, hash: number): number {
  let least = 2 ** 32;
  for (let point = 0, left = count; left > 0; left--) {
    point = nextPoint(seed, point);
    least = Math.min(least, (point - hash) >>> 0);
  }
  return least;
}

/** Four bytes a point: its group stands for the first bits of its hash, which leaves room for its chain's number. */
export class HashRing {
  readonly #groupBits: number;
  readonly #points: Uint32Array;
  /** Where each group starts, and the last one ends. */
  readonly #starts: Uint32Array;

  private constructor(size: number, chains: number) {
    this.#groupBits = Math.ceil(Math.log2(Math.max(2, chains, size / POINTS_PER_GROUP)));
    this.#points = new Uint32Array(size);
    this.#starts = new Uint32Array(2 ** this.#groupBits + 1);
  }

  /** A counting sort, which pauses after each POINTS_PER_STEP points. */
  static *build(chains: readonly PointChain[]): Generator<void, HashRing> {
    const size = chains.reduce((sum, { count }) => sum + count, 0);
    const ring = new HashRing(size, chains.length);
    yield* inSteps(chains, (chain) => ring.#count(chain));
    const starts = ring.#starts;
    for (let group = 1; group < starts.length; group++) (starts[group] as number) += starts[group - 1] as number;
    yield* inSteps(chains, (chain, number) => ring.#place(chain, number));
    for (let group = 0; group < starts.length - 1; group = ring.#sortFrom(group)) yield;
    return ring;
  }

  /** The position of the first point at or after `hash`. */
  find(hash: number): number {
    const group = hash >>> (32 - this.#groupBits);
    const rest = (hash << this.#groupBits) >>> 0;
    const end = this.#starts[group + 1] as number;
    let at = this.#starts[group] as number;
    while (at < end && (this.#points[at] as number) < rest) at++;
    return at;
  }

  /** The number of the chain whose point is at a position. Positions wrap around. */
  chainAt(position: number): number {
    return (this.#points[position % this.#points.length] as number) & ((1 << this.#groupBits) - 1);
  }

  #count({ seed, count }: PointChain): void {
    const starts = this.#starts;
    const shift = 32 - this.#groupBits;
    for (let point = 0, left = count; left > 0; left--) {
      point = nextPoint(seed, point);
      (starts[point >>> shift] as number)++;
    }
  }

  /** Fills each group from its end, which leaves `#starts` at its start. */
  #place({ seed, count }: PointChain, number: number): void {
    const points = this.#points;
    const starts = this.#starts;
    const bits = this.#groupBits;
    for (let point = 0, left = count; left > 0; left--) {
      point = nextPoint(seed, point);
      points[--(starts[point >>> (32 - bits)] as number)] = (point << bits) | number;
    }
  }

  /** Sorts one step's worth of groups, and returns the next. */
  #sortFrom(first: number): number {
    const starts = this.#starts;
    const limit = (starts[first] as number) + POINTS_PER_STEP;
    let group = first;
    for (; group < starts.length - 1 && (starts[group] as number) < limit; group++)
      sortRange(this.#points, starts[group] as number, starts[group + 1] as number);
    return group;
  }
}

function* inSteps(chains: readonly PointChain[], work: (chain: PointChain, number: number) => void): Generator<void> {
  let done = 0;
  for (const [number, chain] of chains.entries()) {
    work(chain, number);
    done += chain.count;
    if (done < POINTS_PER_STEP) continue;
    done = 0;
    yield;
  }
}

function sortRange(values: Uint32Array, start: number, end: number): void {
  // Only nodes that share an address make a group this large.
  if (end - start > 4 * POINTS_PER_GROUP) {
    values.subarray(start, end).sort();
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const value = values[next] as number;
    let at = next;
    for (; at > start && (values[at - 1] as number) > value; at--) values[at] = values[at - 1] as number;
    values[at] = value;
  }
}
