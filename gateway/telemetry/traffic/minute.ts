import { type Figures, TRAFFIC_KINDS, type TrafficKind } from '../../../src/insight/traffic.ts';
import { each, mapped, type Work } from '../../base/time-slices.ts';
import { roundMs } from '../summary.ts';
import { type Beat, type ByKind, byKind, type TrafficMeter } from './meter.ts';
import { addTally, emptyTally, figuresOf, fullFiguresOf, percentileOf, type Tally } from './tally.ts';
import { entriesOf, type TallyRows, TallyTable, tallyAt } from './tally-table.ts';

export interface TrafficObject {
  readonly kind: TrafficKind;
  readonly id: string;
}

export type Counts = Pick<Tally, 'requests' | 'status5xx'>;

/** How many objects a past minute has figures for. */
const MAX_KEPT: Readonly<Record<TrafficKind, number>> = {
  route: 10_000,
  service: 2000,
  upstream: 2000,
  consumer: 2000,
  consumer_group: 1000,
};
const VALUES_PER_OBJECT = 5;

interface Packed {
  readonly ids: readonly string[];
  /** For each id: requests, 4xx, 5xx, the mean and the 95th percentile. */
  readonly values: Float32Array;
}

/** One minute's traffic. Once it is over, it is packed into 30 bytes an object. */
export class Minute {
  /** Minutes since 1970. */
  readonly number: number;
  readonly #total = emptyTally();
  #open: ByKind<TallyTable> | undefined = byKind(() => new TallyTable());
  readonly #packed = new Map<TrafficKind, Packed>();

  constructor(number: number) {
    this.number = number;
  }

  *add({ total, objects }: Beat): Work {
    const open = this.#open as ByKind<TallyTable>;
    addTally(this.#total, total);
    for (const kind of TRAFFIC_KINDS) yield* open[kind].add(objects[kind]);
  }

  *pack(): Work {
    for (const kind of TRAFFIC_KINDS) {
      const { content } = (this.#open as ByKind<TallyTable>)[kind];
      const kept = yield* worthKeeping(content, MAX_KEPT[kind]);
      const values = new Float32Array(kept.length * VALUES_PER_OBJECT);
      yield* each(kept.entries(), ([index, place]) => {
        const tally = tallyAt(content, place);
        const { requests, status4xx, status5xx, totalMs } = tally;
        values.set(
          [requests, status4xx, status5xx, totalMs / requests, percentileOf(tally, 0.95)],
          index * VALUES_PER_OBJECT,
        );
      });
      this.#packed.set(kind, { ids: kept.map((place) => content.ids[place] as string), values });
    }
    this.#open = undefined;
  }

  /** `pending` has not been added yet, and belongs to this minute. */
  figures(object: TrafficObject | undefined, pending?: TrafficMeter): Figures {
    if (!object) return fullFiguresOf(sumOf(this.#total, pending?.total));
    const { kind, id } = object;
    if (this.#open) return figuresOf(sumOf(this.#open[kind].get(id), pending?.objects[kind].get(id)));
    const { ids, values } = this.#packed.get(kind) as Packed;
    const at = ids.indexOf(id) * VALUES_PER_OBJECT;
    if (at < 0) return figuresOf(emptyTally());
    const [requests = 0, status_4xx = 0, status_5xx = 0, mean = 0, p95 = 0] = values.subarray(
      at,
      at + VALUES_PER_OBJECT,
    );
    return { requests, status_4xx, status_5xx, mean_ms: roundMs(mean), p95_ms: roundMs(p95) };
  }

  /** Adds to the counts of many routes in one pass, since finding one in a packed minute takes a pass too. */
  addTo(counts: ReadonlyMap<string, Counts>, pending?: TrafficMeter): void {
    const packed = this.#packed.get('route');
    if (this.#open)
      for (const [id, sum] of counts) {
        const { requests, status5xx } = sumOf(this.#open.route.get(id), pending?.objects.route.get(id));
        sum.requests += requests;
        sum.status5xx += status5xx;
      }
    else
      packed?.ids.forEach((id, place) => {
        const sum = counts.get(id);
        if (!sum) return;
        sum.requests += packed.values[place * VALUES_PER_OBJECT] as number;
        sum.status5xx += packed.values[place * VALUES_PER_OBJECT + 2] as number;
      });
  }
}

const sumOf = (...tallies: (Tally | undefined)[]): Tally =>
  tallies.reduce((sum: Tally, tally) => (tally ? addTally(sum, tally) : sum), emptyTally());

/** The places of those with server errors first, and then the busiest. */
function* worthKeeping(content: TallyRows, most: number): Work<number[]> {
  const places = [...content.ids.keys()];
  if (places.length <= most) return places;
  const worths = yield* mapped(
    entriesOf(content),
    ([, { requests, status5xx }]) => requests + (status5xx > 0 ? 2 ** 32 : 0),
  );
  const least = Float64Array.from(worths).sort()[places.length - most] as number;
  const above = places.filter((place) => (worths[place] as number) > least);
  return above.concat(places.filter((place) => worths[place] === least)).slice(0, most);
}
