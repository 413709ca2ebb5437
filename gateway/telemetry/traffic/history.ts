import type { ObjectTraffic, RecentTraffic, TrafficKind, Trend, TrendPoint } from '../../../src/insight/traffic.ts';
import { mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import { describeFailure } from '../diagnosis/node-causes.ts';
import { addFailingNode, type Beat, type FailingNode, type TrafficMeter } from './meter.ts';
import { type Counts, Minute, type TrafficObject } from './minute.ts';
import { addTally, emptyTally, figuresOf, fullFiguresOf } from './tally.ts';
import { entriesOf, TallyTable } from './tally-table.ts';

const RECENT_SECONDS = 10;
const NODE_SECONDS = 60;
const TREND_SECONDS = 180;
const TREND_MINUTES = 60;
const MINUTE_MS = 60_000;

/** Minutes since 1970. */
export const thisMinute = (): number => Math.floor(Date.now() / MINUTE_MS);

interface Second {
  readonly beat: Beat;
  /** A busy event loop makes it longer than its name. */
  readonly ms: number;
}

/** The machine's last hour of traffic, in memory. */
export class TrafficHistory {
  readonly #meter: TrafficMeter;
  readonly #recent: Second[] = [];
  readonly #nodes: Beat['nodes'][] = [];
  readonly #seconds: TrendPoint[] = [];
  readonly #minutes = [new Minute(thisMinute())];
  /** However many ask, each kind is summed once a second. */
  readonly #sums = new Map<TrafficKind, Promise<ObjectTraffic[]>>();
  #secondBeganAt = performance.now();

  /** `meter` has what the workers have reported, too. */
  constructor(meter: TrafficMeter) {
    this.#meter = meter;
  }

  /** Takes the meter's second. Wait for one call before the next. */
  async endSecond(): Promise<Beat> {
    const beat = this.#meter.drain();
    const ms = performance.now() - this.#secondBeganAt;
    this.#secondBeganAt += ms;
    keepLast(this.#recent, { beat, ms }, RECENT_SECONDS);
    keepLast(this.#nodes, beat.nodes, NODE_SECONDS);
    keepLast(
      this.#seconds,
      { time: new Date(Date.now() - ms).toISOString(), ...fullFiguresOf(beat.total) },
      TREND_SECONDS,
    );
    this.#sums.clear();
    const minute = this.#minutes.at(-1) as Minute;
    await runInSlices(minute.add(beat));
    const number = thisMinute();
    if (number !== minute.number) {
      keepLast(this.#minutes, new Minute(number), TREND_MINUTES);
      await runInSlices(minute.pack());
    }
    return beat;
  }

  async recent(kind: TrafficKind | undefined): Promise<RecentTraffic> {
    const beats = this.#recent.map(({ beat }) => beat);
    if (kind && !this.#sums.has(kind)) this.#sums.set(kind, runInSlices(objectsIn(beats, kind)));
    return {
      seconds: Math.round(this.#recent.reduce((sum, { ms }) => sum + ms, 0) / 100) / 10,
      total: fullFiguresOf(beats.reduce((sum, { total }) => addTally(sum, total), emptyTally())),
      failing_nodes: nodesIn(beats.map(({ nodes }) => nodes)).map(({ owner, address, failures, latest }) => ({
        ...{ owner, address, failures },
        outcome: typeof latest === 'number' ? 'answered' : latest.kind,
        detail: typeof latest === 'number' ? `answered ${latest}` : describeFailure(latest),
      })),
      objects: (await (kind && this.#sums.get(kind))) ?? [],
    };
  }

  /** Those of the last minute. */
  failingNodes(): FailingNode[] {
    return nodesIn([...this.#nodes, this.#meter.nodes]);
  }

  /** Over the last `minutes`, with the one under way. */
  routeCounts(ids: Iterable<string>, minutes: number): ReadonlyMap<string, Counts> {
    const counts = new Map([...ids].map((id) => [id, { requests: 0, status5xx: 0 }]));
    const open = this.#minutes.at(-1);
    for (const minute of this.#minutes.slice(-minutes)) minute.addTo(counts, minute === open ? this.#meter : undefined);
    return counts;
  }

  trend(object: TrafficObject | undefined): Trend {
    const open = this.#minutes.at(-1);
    return {
      seconds: object ? [] : [...this.#seconds],
      minutes: this.#minutes.map((minute) => ({
        time: new Date(minute.number * MINUTE_MS).toISOString(),
        ...minute.figures(object, minute === open ? this.#meter : undefined),
      })),
    };
  }
}

function keepLast<T>(list: T[], item: T, most: number): void {
  if (list.push(item) > most) list.shift();
}

function* objectsIn(beats: readonly Beat[], kind: TrafficKind): Work<ObjectTraffic[]> {
  const sums = new TallyTable();
  for (const { objects } of beats) yield* sums.add(objects[kind]);
  return yield* mapped(entriesOf(sums.content), ([id, tally]) => ({ id, ...figuresOf(tally) }));
}

function nodesIn(seconds: readonly Beat['nodes'][]): FailingNode[] {
  const sums = new Map<string, FailingNode>();
  for (const nodes of seconds) for (const node of nodes.values()) addFailingNode(sums, node);
  return [...sums.values()];
}
