import { busiest, type Counts, type Pulse } from '../../../src/insight/watch.ts';
import { roundMs } from '../summary.ts';
import type { Beat } from '../traffic/meter.ts';
import { percentileOf, type Tally } from '../traffic/tally.ts';
import { entriesOf, type TallyRows } from '../traffic/tally-table.ts';

const MOST_NAMED = 2000;

const countsOf = ({ requests, status4xx, status5xx, totalMs }: Tally): Counts => [
  requests,
  status4xx,
  status5xx,
  roundMs(totalMs),
];

const top = (tallies: TallyRows): Pulse['routes'] =>
  busiest(new Map([...entriesOf(tallies)].map(([name, tally]) => [name, countsOf(tally)])), MOST_NAMED);

/** A second's traffic, for those who watch the gateway. */
export function pulseOf({ total, objects }: Beat): Pulse {
  const at = (share: number): number => percentileOf(total, share);
  return {
    type: 'pulse',
    total: countsOf(total),
    latency_ms: total.requests > 0 ? { p50: at(0.5), p95: at(0.95), p99: at(0.99) } : undefined,
    routes: top(objects.route),
    consumers: top(objects.consumer),
  };
}
