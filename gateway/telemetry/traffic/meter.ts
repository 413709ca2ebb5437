import { TRAFFIC_KINDS, type TrafficKind } from '../../../src/insight/traffic.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Attempt, NodeFailure } from '../../sdk/request-context.ts';
import { addTally, bucketOf, countIn, emptyTally, type Tally } from './tally.ts';
import { type TallyRows, TallyTable } from './tally-table.ts';

const MAX_FAILING_NODES = 1000;

export interface FailingNode {
  readonly owner: string;
  readonly address: string;
  failures: number;
  /** Those of the failures that had no whole response. */
  unanswered: number;
  /** The latest: how the connection failed, or else the status. */
  latest: NodeFailure | number;
  /** When that request ended, in milliseconds since 1970. */
  lastAt: number;
}

export type ByKind<T> = Readonly<Record<TrafficKind, T>>;

export const byKind = <T>(make: (kind: TrafficKind) => T): ByKind<T> =>
  Object.fromEntries(TRAFFIC_KINDS.map((kind) => [kind, make(kind)])) as ByKind<T>;

/** The requests that ended in one stretch of time. */
export interface Beat {
  readonly total: Tally;
  readonly objects: ByKind<TallyRows>;
  readonly nodes: ReadonlyMap<string, FailingNode>;
}

/** Counts one process's requests since the last `drain`, for each object that had a part in them. */
export class TrafficMeter {
  total = emptyTally();
  readonly objects = byKind(() => new TallyTable());
  nodes = new Map<string, FailingNode>();

  count(context: Context): void {
    const { route, consumer, attempts, storedUpstreamId, upstreamOwner } = context;
    const { objects } = this;
    const status = context.response?.status ?? 0;
    const ms = context.elapsedMs;
    const bucket = bucketOf(ms);
    countIn(this.total, status, ms, bucket);
    if (route === undefined) return;
    objects.route.count(route.id, status, ms, bucket);
    if (route.serviceId !== undefined) objects.service.count(route.serviceId, status, ms, bucket);
    if (storedUpstreamId !== undefined) objects.upstream.count(storedUpstreamId, status, ms, bucket);
    if (consumer) objects.consumer.count(consumer.username, status, ms, bucket);
    if (consumer?.groupId !== undefined) objects.consumer_group.count(consumer.groupId, status, ms, bucket);
    for (const attempt of attempts)
      if (attempt.failure || attempt.status >= 500) this.#countFailure(upstreamOwner ?? '', attempt);
  }

  /** Adds a worker's. */
  merge({ total, objects, nodes }: Beat): void {
    addTally(this.total, total);
    for (const kind of TRAFFIC_KINDS) this.objects[kind].addAtOnce(objects[kind]);
    for (const node of nodes.values()) addFailingNode(this.nodes, node);
  }

  drain(): Beat {
    const beat = { total: this.total, objects: byKind((kind) => this.objects[kind].drain()), nodes: this.nodes };
    [this.total, this.nodes] = [emptyTally(), new Map()];
    return beat;
  }

  #countFailure(owner: string, { node, failure, status }: Attempt): void {
    const unanswered = failure ? 1 : 0;
    addFailingNode(this.nodes, {
      owner,
      address: node.label,
      failures: 1,
      unanswered,
      latest: failure ?? status,
      lastAt: Date.now(),
    });
  }
}

export function addFailingNode(nodes: Map<string, FailingNode>, node: FailingNode): void {
  const key = `${node.owner} ${node.address}`;
  const known = nodes.get(key);
  if (known) {
    known.failures += node.failures;
    known.unanswered += node.unanswered;
    // That a node could not be reached says more than a status does.
    if (node.unanswered > 0 || known.unanswered === 0) {
      known.latest = node.latest;
      known.lastAt = Math.max(known.lastAt, node.lastAt);
    }
  } else if (nodes.size < MAX_FAILING_NODES) nodes.set(key, { ...node });
}
