import type { Cluster } from '../../src/insight/cluster.ts';
import type { Finding } from '../../src/insight/findings.ts';
import { FAILING_SHARE } from '../../src/insight/live-status.ts';
import type { ObjectTraffic, RecentTraffic, Trend } from '../../src/insight/traffic.ts';
import type { Ui } from '../screens/ui.ts';
import type { Session } from '../session/session.ts';
import { NAMED_SECONDS } from '../session/traffic.ts';
import { Query } from '../widgets/query.ts';
import { every, orTooOld } from './asking.ts';

const TRAFFIC_MS = 1000;
const SLOW_MS = 5000;
/** The doctor reads every rule. */
const DOCTOR_REST_MS = 3000;
/** Nothing announces what it finds in the traffic, or a faulty edit of a rules file. */
const DOCTOR_MS = 10_000;
const MOST_BUSY = 50;

export interface Busiest {
  readonly seconds: number;
  readonly objects: readonly ObjectTraffic[];
}

export const isFailing = ({ status_5xx, requests }: ObjectTraffic): boolean => status_5xx / requests >= FAILING_SHARE;

/** What the overview asks the gateway for. */
export class OverviewData {
  readonly findings: Query<Finding[]>;
  readonly hour: Query<Trend>;
  readonly cluster: Query<Cluster>;
  readonly traffic: Readonly<Record<'route' | 'consumer', Query<RecentTraffic>>>;
  readonly #session: Session;
  readonly #past: Query<void>;
  readonly #timer: NodeJS.Timeout;

  constructor({ session, host: { redraw, redrawLater } }: Ui) {
    this.#session = session;
    this.findings = new Query(redraw, DOCTOR_REST_MS);
    this.hour = new Query(redraw);
    this.cluster = new Query(redrawLater);
    this.traffic = { route: new Query(redrawLater), consumer: new Query(redrawLater) };
    this.#past = new Query(redraw);
    // It asks with each frame. An idle gateway causes none, though its findings age and other gateways come and go.
    this.#timer = setInterval(redrawLater, SLOW_MS).unref();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  get isClustered(): boolean {
    return this.#session.status?.store.type === 'etcd';
  }

  update(wantsHour: boolean): void {
    const session = this.#session;
    const { insight } = session.client;
    if (!session.status || !session.isOnline) return;
    const troubled = session.health.filter(({ status }) => status !== 'healthy').length;
    this.findings.want('', `${session.version} ${troubled} ${every(DOCTOR_MS, session)}`, () => insight.doctor());
    this.#past.want('', session.connections, async () => session.traffic.startFrom((await insight.trend()).seconds));
    for (const kind of ['route', 'consumer'] as const)
      this.traffic[kind].want('', every(TRAFFIC_MS, session), () => insight.traffic(kind));
    if (wantsHour) this.hour.want('', every(SLOW_MS, session), () => orTooOld(insight.trend(), 'the last hour'));
    if (this.isClustered)
      this.cluster.want('', every(SLOW_MS, session), () => orTooOld(insight.cluster(), 'the list of gateways'));
  }

  /** The failing ones come first. A gateway of an earlier release has only what the UI itself has counted. */
  busiest(kind: 'route' | 'consumer'): Busiest {
    const { value, problem } = this.traffic[kind];
    const counted = problem === undefined ? [] : this.#session.traffic.busiest(`${kind}s`, Number.POSITIVE_INFINITY);
    const objects =
      value?.objects ??
      counted.map(([id, [requests, status_4xx, status_5xx]]) => ({ id, requests, status_4xx, status_5xx }));
    const failing = (object: ObjectTraffic): number => (isFailing(object) ? object.status_5xx / object.requests : 0);
    return {
      seconds: value?.seconds ?? Math.min(NAMED_SECONDS, this.#session.traffic.seconds.length),
      objects: objects
        .toSorted((a, b) => failing(b) - failing(a) || b.requests - a.requests || a.id.localeCompare(b.id, 'en'))
        .slice(0, MOST_BUSY),
    };
  }
}
