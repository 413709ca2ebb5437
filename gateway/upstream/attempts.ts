import type { Attempt, NodeFailure } from '../sdk/request-context.ts';
import { recordLatency } from './balancers/ewma.ts';
import { eventForStatus, type HealthEvent, isUp } from './health/board.ts';
import type { NodeSet, TargetNode } from './node-list.ts';
import type { CompiledUpstream } from './upstream.ts';

export interface NodeAttempt extends Attempt {
  readonly node: TargetNode;
  bytesSent: number;
  bytesReceived: number;
  bodyBytes: number;
  failure: NodeFailure | undefined;
}

/** A node that fails at once must not look quick. */
const FAILURE_LATENCY_MS = 1000;
/** The list ends up in a response header and in logs. */
const MAX_LISTED = 64;
const MAX_LOGGED = 10;
/** A pick looks at every node. Among many nodes, a request that has failed this often has the rest put in order once. */
const PICKED_SINGLY = 4;
const MANY_NODES = 32;

/** The tries of one request or connection: which node is next, and what each try tells the balancer and the checks. */
export class Attempts {
  /** Of very many tries, the first ones and the last. */
  readonly list: NodeAttempt[] = [];
  count = 0;
  readonly #upstream: CompiledUpstream;
  readonly #set: NodeSet;
  readonly #key: string;
  readonly #retryUntil: number;
  #busy: TargetNode | undefined = undefined;
  #startedAt = 0;
  #tried: Set<TargetNode> | undefined = undefined;
  #sequence: Iterator<TargetNode, undefined> | undefined = undefined;

  constructor(upstream: CompiledUpstream, set: NodeSet, hashKey: string) {
    this.#upstream = upstream;
    this.#set = set;
    this.#key = hashKey;
    this.#retryUntil = upstream.retryTimeoutMs > 0 ? performance.now() + upstream.retryTimeoutMs : 0;
  }

  get current(): NodeAttempt {
    return this.list[this.list.length - 1] as NodeAttempt;
  }

  /** Whether the current try deserves a line of its own in the log. */
  get isLogged(): boolean {
    return this.count <= MAX_LOGGED;
  }

  /** Starts a try, unless the retries or their time are used up. */
  next(): TargetNode | undefined {
    this.release();
    const node = this.count === 0 ? this.#set.balancer.pick(this.#healthyFilter(), this.#key) : this.#pickAgain();
    if (node === undefined) return undefined;
    if (this.count++ >= MAX_LISTED) this.list.pop();
    this.list.push({ node, status: 0, bytesSent: 0, bytesReceived: 0, bodyBytes: 0, failure: undefined });
    this.#busy = node;
    node.load.active++;
    if (this.#upstream.measuresLatency) this.#startedAt = performance.now();
    return node;
  }

  /** Without a status, a connection was made and that is all that counts. */
  succeeded(status?: number): void {
    const { checks, measuresLatency } = this.#upstream;
    this.current.status = status ?? 200;
    if (measuresLatency) recordLatency(this.current.node.load, performance.now() - this.#startedAt);
    if (checks?.passive) {
      this.#report(
        status === undefined || checks.passive.type === 'tcp' ? 'success' : eventForStatus(status, checks.passive),
      );
    }
  }

  failed(timedOut: boolean): void {
    const { checks, measuresLatency } = this.#upstream;
    this.current.status ||= timedOut ? 504 : 502;
    if (measuresLatency) {
      recordLatency(this.current.node.load, Math.max(performance.now() - this.#startedAt, FAILURE_LATENCY_MS));
    }
    if (checks?.passive) this.#report(timedOut ? 'timeout_failure' : 'tcp_failure');
  }

  /** The current node's work is over. */
  release(): void {
    if (this.#busy) this.#busy.load.active--;
    this.#busy = undefined;
  }

  /** With no healthy node left, all are tried: the checks may be what is broken. */
  #healthyFilter(): ((node: TargetNode) => boolean) | undefined {
    const troubled = this.#upstream.checks && this.#upstream.health.troubled(this.#upstream.owner);
    if (!troubled) return undefined;
    const isHealthy = (node: TargetNode): boolean => isUp(troubled.get(node.healthKey));
    return this.#set.nodes.some(isHealthy) ? isHealthy : undefined;
  }

  #pickAgain(): TargetNode | undefined {
    const { balancer, nodes } = this.#set;
    const { retries } = this.#upstream;
    if (this.count > (retries ?? nodes.length - 1)) return undefined;
    if (this.#retryUntil > 0 && performance.now() >= this.#retryUntil) return undefined;
    this.#tried ??= new Set();
    this.#tried.add(this.current.node);
    const inSequence = this.#sequence?.next().value;
    if (inSequence) return inSequence;
    const fresh = this.#pickFresh(this.#tried);
    if (fresh || retries === undefined) return fresh;
    // Each has been tried, and there are retries left.
    if (nodes.length <= MANY_NODES) return balancer.pick(this.#healthyFilter(), this.#key);
    this.#tried.clear();
    return this.#pickFresh(this.#tried);
  }

  #pickFresh(tried: ReadonlySet<TargetNode>): TargetNode | undefined {
    const { balancer, nodes } = this.#set;
    const healthy = this.#healthyFilter();
    const isFresh = (node: TargetNode): boolean => !tried.has(node) && (healthy?.(node) ?? true);
    if (nodes.length <= MANY_NODES || this.count < PICKED_SINGLY) return balancer.pick(isFresh, this.#key);
    this.#sequence = balancer.sequence(isFresh, this.#key)[Symbol.iterator]();
    return this.#sequence.next().value;
  }

  #report(event: HealthEvent | undefined): void {
    const { health, owner } = this.#upstream;
    const { healthKey } = this.current.node;
    // A success on a healthy node changes nothing, and is nearly all that there is to report.
    if (event && (event !== 'success' || health.troubled(owner)?.has(healthKey)))
      health.report([owner, healthKey, event]);
  }
}
