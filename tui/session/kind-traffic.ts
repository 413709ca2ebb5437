import { isAbsent } from '../../src/client/rules-client.ts';
import { LiveStatuses } from '../../src/insight/live-status.ts';
import type { NodeTraffic, RecentTraffic, TrafficKind } from '../../src/insight/traffic.ts';
import { Memo } from '../widgets/memo.ts';
import { Query } from '../widgets/query.ts';
import type { Session } from './session.ts';

/** The traffic and health of one kind's objects. The gateway is asked only while `update` is called for a screen. */
export class KindTraffic {
  readonly #session: Session;
  readonly #kind: TrafficKind;
  readonly #query: Query<RecentTraffic | undefined>;
  /** The connection on which the gateway turned out to be of a release without these figures. */
  #lackedOn: number | undefined;
  readonly #statuses = new Memo<LiveStatuses>();

  constructor(session: Session, kind: TrafficKind, onNews: () => void) {
    this.#session = session;
    this.#kind = kind;
    this.#query = new Query(onNews);
  }

  get isOffered(): boolean {
    return this.#session.status !== undefined && this.#lackedOn !== this.#session.connections;
  }

  get problem(): string | undefined {
    return this.#session.isOnline ? this.#query.problem : undefined;
  }

  /** It is the same object until something changes. While the gateway is away, it has no figures. */
  get statuses(): LiveStatuses {
    const session = this.#session;
    const traffic = session.isOnline ? this.#query.value : undefined;
    return this.#statuses.of(
      [traffic, session.health, session.rules.version],
      () => new LiveStatuses(session, traffic, session.health),
    );
  }

  get failingNodes(): readonly NodeTraffic[] {
    return (this.#session.isOnline && this.#query.value?.failing_nodes) || [];
  }

  update(): void {
    const { client, connections, isOnline, trafficVersion } = this.#session;
    if (!this.isOffered || !isOnline) return;
    this.#query.want('', trafficVersion, async () => {
      try {
        const traffic = await client.insight.traffic(this.#kind);
        if (traffic.total.requests > 0) this.#session.noteRequests();
        return traffic;
      } catch (error) {
        if (!isAbsent(error)) throw error;
        this.#lackedOn = connections;
        return undefined;
      }
    });
  }
}
