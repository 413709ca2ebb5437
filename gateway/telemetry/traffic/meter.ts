import { TRAFFIC_KINDS, type TrafficKind } from '../../../src/insight/traffic.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Attempt, NodeFailure } from '../../sdk/request-context.ts';
import { addTally, bucketOf, countIn, emptyTally, type Tally, tallyAt } from './tally.ts';

const MAX_FAILING_NODES = 1000;

export interface FailingNode {
  readonly owner: string;
  readonly address: string;
  failures: number;
  /** Those of the failures that had no whole response. */
  unanswered: number;
  /** The latest: how the connection failed, or else the status. */
  latest: NodeFailure | number;
}

export type Tallies = Readonly<Record<TrafficKind, Map<string, Tally>>>;

/** The requests that ended in one stretch of time. */
export interface Beat {
  readonly total: Tally;
  readonly objects: Tallies;
  readonly nodes: Map<string, FailingNode>;
}

export const noTallies = (): Tallies => Object.fromEntries(TRAFFIC_KINDS.map((kind) => [kind, new Map()])) as Tallies;

const emptyBeat = (): Beat => ({ total: emptyTally(), objects: noTallies(), nodes: new Map() });

/** Counts one process's requests, for each object that had a part in them. */
export class TrafficMeter {
  /** Since the last `drain`. */
  current = emptyBeat();

  count(context: Context): void {
    const { route, consumer, attempts, storedUpstreamId: upstreamId, upstreamOwner } = context;
    const { total, objects } = this.current;
    const status = context.response?.status ?? 0;
    const ms = context.elapsedMs;
    const bucket = bucketOf(ms);
    countIn(total, status, ms, bucket);
    if (route === undefined) return;
    countIn(tallyAt(objects.route, route.id), status, ms, bucket);
    if (route.serviceId !== undefined) countIn(tallyAt(objects.service, route.serviceId), status, ms, bucket);
    if (upstreamId !== undefined) countIn(tallyAt(objects.upstream, upstreamId), status, ms, bucket);
    if (consumer) countIn(tallyAt(objects.consumer, consumer.username), status, ms, bucket);
    if (consumer?.groupId !== undefined) countIn(tallyAt(objects.consumer_group, consumer.groupId), status, ms, bucket);
    for (const attempt of attempts)
      if (attempt.failure || attempt.status >= 500) this.#countFailure(upstreamOwner ?? '', attempt);
  }

  /** Adds a worker's. */
  merge({ total, objects, nodes }: Beat): void {
    addTally(this.current.total, total);
    for (const kind of TRAFFIC_KINDS) {
      const own = this.current.objects[kind];
      for (const [id, tally] of objects[kind]) {
        const known = own.get(id);
        if (known) addTally(known, tally);
        else own.set(id, tally);
      }
    }
    for (const node of nodes.values()) addFailingNode(this.current.nodes, node);
  }

  drain(): Beat {
    const beat = this.current;
    this.current = emptyBeat();
    return beat;
  }

  #countFailure(owner: string, { node, failure, status }: Attempt): void {
    const unanswered = failure ? 1 : 0;
    addFailingNode(this.current.nodes, {
      owner,
      address: node.label,
      failures: 1,
      unanswered,
      latest: failure ?? status,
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
    if (node.unanswered > 0 || known.unanswered === 0) known.latest = node.latest;
  } else if (nodes.size < MAX_FAILING_NODES) nodes.set(key, { ...node });
}
