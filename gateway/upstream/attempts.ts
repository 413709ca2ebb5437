import type { Attempt } from '../pipeline/request-context.ts';
import { recordLatency } from './balancers/ewma.ts';
import { eventForStatus, type HealthEvent, isUp } from './health/board.ts';
import type { NodeSet, TargetNode } from './node-list.ts';
import type { CompiledUpstream } from './upstream.ts';

export interface NodeAttempt extends Attempt {
  readonly node: TargetNode;
}

/** A node that fails at once must not look quick. */
const FAILURE_LATENCY_MS = 1000;

/** The tries of one request or connection: which node is next, and what each try tells the balancer and the checks. */
export class Attempts {
  readonly list: NodeAttempt[] = [];
  readonly #upstream: CompiledUpstream;
  readonly #set: NodeSet;
  readonly #key: string;
  readonly #retryUntil: number;
  #busy: TargetNode | undefined = undefined;
  #startedAt = 0;

  constructor(upstream: CompiledUpstream, set: NodeSet, hashKey: string) {
    this.#upstream = upstream;
    this.#set = set;
    this.#key = hashKey;
    this.#retryUntil = upstream.retryTimeoutMs > 0 ? performance.now() + upstream.retryTimeoutMs : 0;
  }

  get current(): NodeAttempt {
    return this.list[this.list.length - 1] as NodeAttempt;
  }

  /** Starts a try, unless the retries or their time are used up. */
  next(): TargetNode | undefined {
    this.release();
    const healthy = this.#upstream.checks && this.#healthyFilter();
    const node = this.list.length === 0 ? this.#set.balancer.pick(healthy, this.#key) : this.#pickAgain(healthy);
    if (node === undefined) return undefined;
    this.list.push({ node, status: 0 });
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
    const troubled = this.#upstream.health.troubled(this.#upstream.owner);
    if (!troubled) return undefined;
    const isHealthy = (node: TargetNode): boolean => isUp(troubled.get(node.healthKey));
    return this.#set.nodes.some(isHealthy) ? isHealthy : undefined;
  }

  #pickAgain(healthy: ((node: TargetNode) => boolean) | undefined): TargetNode | undefined {
    const { balancer, nodes } = this.#set;
    const { retries } = this.#upstream;
    if (this.list.length > (retries ?? nodes.length - 1)) return undefined;
    if (this.#retryUntil > 0 && performance.now() >= this.#retryUntil) return undefined;
    const isFresh = (node: TargetNode): boolean =>
      (healthy?.(node) ?? true) && !this.list.some((tried) => tried.node === node);
    return balancer.pick(isFresh, this.#key) ?? (retries === undefined ? undefined : balancer.pick(healthy, this.#key));
  }

  #report(event: HealthEvent | undefined): void {
    const { health, owner } = this.#upstream;
    const { healthKey } = this.current.node;
    // A success on a healthy node changes nothing, and is nearly all that there is to report.
    if (event && (event !== 'success' || health.troubled(owner)?.has(healthKey)))
      health.report([owner, healthKey, event]);
  }
}
