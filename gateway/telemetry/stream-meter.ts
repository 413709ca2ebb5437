// The open sessions and the bytes of each stream port. They are counted whichever route a session has, as in APISIX.
import type { StreamObserver } from '../pipeline/stream/session.ts';
import type { MetricFamily, Metrics } from '../sdk/metrics.ts';
import type { StreamContext } from '../sdk/stream-plugin.ts';
import type { Reading } from './metrics/exposition.ts';
import { gauge } from './metrics/traffic-families.ts';

const ACTIVE = gauge('stream_active_connections', 'Open TCP connections and UDP sessions, by listening address');
const BANDWIDTH: MetricFamily = {
  name: 'stream_bandwidth',
  help: 'Bytes that stream ports have carried',
  type: 'counter',
  essentialLabels: ['listen_addr', 'type', 'side'],
};

const DIRECTIONS: readonly { type: string; side: string; bytesOf(context: StreamContext): number }[] = [
  { type: 'ingress', side: 'downstream', bytesOf: ({ client }) => client.bytesRead },
  { type: 'egress', side: 'downstream', bytesOf: ({ client }) => client.bytesWritten },
  { type: 'ingress', side: 'upstream', bytesOf: ({ upstream }) => upstream?.bytesRead ?? 0 },
  { type: 'egress', side: 'upstream', bytesOf: ({ upstream }) => upstream?.bytesWritten ?? 0 },
];

class Port {
  readonly open = new Set<StreamContext>();
  /** For each direction, the bytes of the sessions that have ended. */
  readonly ended = DIRECTIONS.map(() => 0);
  /** For each direction, what the metrics have been given. */
  readonly reported = DIRECTIONS.map(() => 0);
}

export class StreamMeter implements StreamObserver {
  readonly #ports = new Map<string, Port>();
  readonly #metrics: Metrics;

  constructor(metrics: Metrics) {
    this.#metrics = metrics;
  }

  onStart(context: StreamContext): void {
    const port = this.#ports.get(context.listenAddress) ?? new Port();
    this.#ports.set(context.listenAddress, port);
    port.open.add(context);
  }

  onEnd(context: StreamContext): void {
    const { open, ended } = this.#ports.get(context.listenAddress) as Port;
    open.delete(context);
    for (const [index, { bytesOf }] of DIRECTIONS.entries()) (ended[index] as number) += bytesOf(context);
  }

  /** Brings the byte counters up to date, open sessions included, and gives the numbers of those. */
  readings(): Reading[] {
    return [...this.#ports].map(([listen_addr, { open, ended, reported }]) => {
      for (const [index, { type, side, bytesOf }] of DIRECTIONS.entries()) {
        let total = ended[index] as number;
        for (const context of open) total += bytesOf(context);
        // A socket that is cut off forgets the bytes that it had queued, and a counter must not fall.
        const added = Math.max(0, total - (reported[index] as number));
        this.#metrics.series(BANDWIDTH, { listen_addr, type, side }).add(added);
        (reported[index] as number) += added;
      }
      return { family: ACTIVE, labels: { listen_addr }, value: open.size };
    });
  }
}
