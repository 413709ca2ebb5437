// A tally for each of many objects, in typed arrays. As objects of their own, the tallies of 10,000 routes took 38 MB,
// and collecting them cost more than the counting.
import type { Work } from '../../base/time-slices.ts';
import { emptyTally, type Tally } from './tally.ts';

/** Of each object: requests, 4xx, 5xx, their milliseconds, and where its chain of buckets begins. */
const ROW = 5;
/** Of each bucket: its number, its requests, and where the next of its chain is. A chain ends at 0. */
const LINK = 3;
const FIRST_CAPACITY = 16;
const MAX_IDLE_IDS = 20_000;
const ROWS_PER_STEP = 100;

/** A table's content, which can go to another process. */
export interface TallyRows {
  readonly ids: readonly string[];
  readonly rows: Float64Array;
  readonly links: Int32Array;
}

export class TallyTable {
  /** It outlives `drain`, which saves growing it again each second. So an entry counts only if `#ids` agrees. */
  readonly #places = new Map<string, number>();
  #ids: string[] = [];
  #rows = new Float64Array(FIRST_CAPACITY * ROW);
  #links = new Int32Array(FIRST_CAPACITY * LINK);
  #linksEnd = LINK;

  /** Not a copy: it holds only until the table changes. */
  get content(): TallyRows {
    return { ids: this.#ids, rows: this.#rows, links: this.#links };
  }

  count(id: string, status: number, ms: number, bucket: number): void {
    const row = this.#rowOf(id);
    const rows = this.#rows;
    (rows[row] as number)++;
    if (status >= 400) (rows[row + (status >= 500 ? 2 : 1)] as number)++;
    (rows[row + 3] as number) += ms;
    this.#addToBucket(row, bucket, 1);
  }

  *add(other: TallyRows): Work {
    for (let from = 0; from < other.ids.length; from += ROWS_PER_STEP) {
      this.#addRows(other, from, Math.min(from + ROWS_PER_STEP, other.ids.length));
      yield;
    }
  }

  addAtOnce(other: TallyRows): void {
    this.#addRows(other, 0, other.ids.length);
  }

  get(id: string): Tally {
    const place = this.#places.get(id);
    return place !== undefined && this.#ids[place] === id ? tallyAt(this.content, place) : emptyTally();
  }

  /** Takes all that it has counted out of it. */
  drain(): TallyRows {
    const ids = this.#ids;
    const content = { ids, rows: this.#rows.slice(0, ids.length * ROW), links: this.#links.slice(0, this.#linksEnd) };
    this.#rows.fill(0, 0, ids.length * ROW);
    [this.#ids, this.#linksEnd] = [[], LINK];
    if (this.#places.size > ids.length + MAX_IDLE_IDS) this.#places.clear();
    return content;
  }

  #addRows({ ids, rows, links }: TallyRows, from: number, to: number): void {
    for (let place = from; place < to; place++) {
      const row = this.#rowOf(ids[place] as string);
      for (let column = 0; column < ROW - 1; column++)
        (this.#rows[row + column] as number) += rows[place * ROW + column] as number;
      for (let at = rows[place * ROW + 4] as number; at !== 0; at = links[at + 2] as number)
        this.#addToBucket(row, links[at] as number, links[at + 1] as number);
    }
  }

  #rowOf(id: string): number {
    const known = this.#places.get(id);
    if (known !== undefined && known < this.#ids.length && this.#ids[known] === id) return known * ROW;
    const place = this.#ids.push(id) - 1;
    if (place !== known) this.#places.set(id, place);
    if (place * ROW === this.#rows.length) {
      const rows = new Float64Array(this.#rows.length * 2);
      rows.set(this.#rows);
      this.#rows = rows;
    }
    return place * ROW;
  }

  #addToBucket(row: number, bucket: number, requests: number): void {
    let links = this.#links;
    const first = (this.#rows[row + 4] as number) | 0;
    for (let at = first; at !== 0; at = links[at + 2] as number) {
      if (links[at] !== bucket) continue;
      (links[at + 1] as number) += requests;
      return;
    }
    const at = this.#linksEnd;
    if (at === links.length) {
      links = new Int32Array(at * 2);
      links.set(this.#links);
      this.#links = links;
    }
    links[at] = bucket;
    links[at + 1] = requests;
    links[at + 2] = first;
    this.#rows[row + 4] = at;
    this.#linksEnd += LINK;
  }
}

export function tallyAt({ rows, links }: TallyRows, place: number): Tally {
  const column = (index: number): number => rows[place * ROW + index] as number;
  const latencies: number[] = [];
  for (let at = column(4); at !== 0; at = links[at + 2] as number)
    latencies.push(links[at] as number, links[at + 1] as number);
  return { requests: column(0), status4xx: column(1), status5xx: column(2), totalMs: column(3), latencies };
}

export function* entriesOf(content: TallyRows): Iterable<[id: string, tally: Tally]> {
  for (const [place, id] of content.ids.entries()) yield [id, tallyAt(content, place)];
}
