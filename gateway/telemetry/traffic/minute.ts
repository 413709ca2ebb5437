import { type Figures, TRAFFIC_KINDS, type TrafficKind } from '../../../src/insight/traffic.ts';
import { each, mapped, type Work } from '../../base/time-slices.ts';
import { roundMs } from '../summary.ts';
import { type Beat, noTallies, type Tallies } from './meter.ts';
import { addTally, emptyTally, figuresOf, fullFiguresOf, percentileOf, type Tally, tallyAt } from './tally.ts';

export interface TrafficObject {
  readonly kind: TrafficKind;
  readonly id: string;
}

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
  #open: Tallies | undefined = noTallies();
  readonly #packed = new Map<TrafficKind, Packed>();

  constructor(number: number) {
    this.number = number;
  }

  *add({ total, objects }: Beat): Work {
    const open = this.#open as Tallies;
    addTally(this.#total, total);
    for (const kind of TRAFFIC_KINDS)
      yield* each(objects[kind], ([id, tally]) => addTally(tallyAt(open[kind], id), tally));
  }

  *pack(): Work {
    for (const kind of TRAFFIC_KINDS) {
      const kept = yield* worthKeeping((this.#open as Tallies)[kind], MAX_KEPT[kind]);
      const values = new Float32Array(kept.length * VALUES_PER_OBJECT);
      yield* each(kept.entries(), ([index, [, tally]]) => {
        const { requests, status4xx, status5xx, totalMs } = tally;
        values.set(
          [requests, status4xx, status5xx, totalMs / requests, percentileOf(tally, 0.95)],
          index * VALUES_PER_OBJECT,
        );
      });
      this.#packed.set(kind, { ids: kept.map(([id]) => id), values });
    }
    this.#open = undefined;
  }

  /** `pending` has not been added yet, and belongs to this minute. */
  figures(object: TrafficObject | undefined, pending?: Beat): Figures {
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
}

const sumOf = (...tallies: (Tally | undefined)[]): Tally =>
  tallies.reduce((sum: Tally, tally) => (tally ? addTally(sum, tally) : sum), emptyTally());

/** Those with server errors first, and then the busiest. */
function* worthKeeping(tallies: ReadonlyMap<string, Tally>, most: number): Work<[string, Tally][]> {
  if (tallies.size <= most) return [...tallies];
  const worth = ({ requests, status5xx }: Tally): number => requests + (status5xx > 0 ? 2 ** 32 : 0);
  const least = Float64Array.from(yield* mapped(tallies.values(), worth)).sort()[tallies.size - most] as number;
  const above = yield* mapped(tallies, (entry) => (worth(entry[1]) > least ? entry : undefined));
  const level = yield* mapped(tallies, (entry) => (worth(entry[1]) === least ? entry : undefined));
  return above.concat(level).slice(0, most);
}
