import type { NodeHealth } from '../../../src/insight/watch.ts';
import type { Log } from '../../base/log.ts';
import { TurnQueue } from '../../base/turn-queue.ts';
import type { NodeSet } from '../node-list.ts';
import type { CompiledUpstream, HealthChecks } from '../upstream.ts';
import { type HealthEvent, type HealthNews, type HealthReport, isUp } from './board.ts';
import { type ProbeTarget, probe } from './probe.ts';
import { TargetHealth } from './target.ts';

const TICK_MS = 100;
const PROBES_PER_TURN = 4;

interface Target extends ProbeTarget {
  readonly key: string;
  readonly health: TargetHealth;
  hostname: string;
  /** When its last probe ended; infinite while one runs. */
  probedAt: number;
}

interface Watch {
  upstream: CompiledUpstream;
  checks: HealthChecks;
  nodes: NodeSet | undefined;
  readonly since: number;
  readonly targets: Map<string, Target>;
  /** The targets that are not being probed, those that have waited longest first. */
  idle: Set<Target>;
  probes: number;
}

/** Keeps the health of every upstream that has `checks`. There is one for the whole gateway, workers or not. */
export class HealthMonitor {
  readonly #watches = new Map<string, Watch>();
  /** The keys of `#watches`, by the object that holds their upstreams. */
  readonly #ownersIn = new Map<string, readonly string[]>();
  readonly #publish: (news: HealthNews) => void;
  readonly #log: Log;
  readonly #turns = new TurnQueue(PROBES_PER_TURN);
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(publish: (news: HealthNews) => void, log: Log) {
    this.#publish = publish;
    this.#log = log;
  }

  /** Follows a change to the object `key`, which now holds `upstreams`. Nodes that stay keep their health. */
  update(key: string, upstreams: readonly CompiledUpstream[]): void {
    const checked = upstreams.filter(({ checks }) => checks);
    const owners = checked.map(({ owner }) => owner);
    for (const owner of this.#ownersIn.get(key) ?? []) if (!owners.includes(owner)) this.#watch(owner, undefined);
    for (const upstream of checked) this.#watch(upstream.owner, upstream);
    if (owners.length > 0) this.#ownersIn.set(key, owners);
    else this.#ownersIn.delete(key);
  }

  #watch(owner: string, upstream: CompiledUpstream | undefined): void {
    const known = this.#watches.get(owner);
    if (!upstream?.checks) {
      for (const key of known?.targets.keys() ?? []) this.#forget(known as Watch, key);
      this.#watches.delete(owner);
      return;
    }
    const current = { upstream, checks: upstream.checks, nodes: undefined };
    const watch = known
      ? Object.assign(known, current)
      : { ...current, since: performance.now(), targets: new Map(), idle: new Set<Target>(), probes: 0 };
    this.#watches.set(owner, watch);
    if (upstream.nodes.isStatic) this.#followNodes(watch);
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
  }

  /** Takes a passive check's result. */
  report([owner, key, event]: HealthReport): void {
    const watch = this.#watches.get(owner);
    if (!watch?.checks.passive) return;
    this.#followNodes(watch);
    const target = watch.targets.get(key);
    if (target) this.#record(watch, target, event, watch.checks.passive);
  }

  /** In the form of APISIX's control API. */
  describe() {
    return [...this.#watches].map(([owner, { checks, targets }]) => ({
      name: `/apisix/${owner}`,
      type: checks.active.type,
      nodes: [...targets.values()].map(({ address, hostname, health: { status, counter } }) => ({
        ip: address.host,
        port: address.port,
        hostname,
        status,
        counter,
      })),
    }));
  }

  nodes(): NodeHealth[] {
    return [...this.#watches].flatMap(([owner, { targets }]) =>
      [...targets.values()].map(({ key, health }) => ({ owner, address: key, status: health.status })),
    );
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
  }

  #tick(): void {
    const now = performance.now();
    for (const watch of this.#watches.values()) {
      const { healthy, unhealthy, concurrency } = watch.checks.active;
      const intervalMs = (up: boolean): number => ((up ? healthy : unhealthy)?.interval ?? 1) * 1000;
      if (now - watch.since >= intervalMs(true)) this.#followNodes(watch);
      const soonest = Math.min(intervalMs(true), intervalMs(false));
      for (const target of watch.idle) {
        const waited = now - target.probedAt;
        if (waited < soonest || watch.probes >= Math.max(concurrency, 1)) break;
        if (waited >= intervalMs(isUp(target.health.status))) void this.#probe(watch, target);
      }
    }
  }

  async #probe(watch: Watch, target: Target): Promise<void> {
    const isWatched = (): boolean => !this.#isClosed && watch.targets.get(target.key) === target;
    target.probedAt = Number.POSITIVE_INFINITY;
    watch.idle.delete(target);
    watch.probes++;
    await this.#turns.wait();
    const event = isWatched() ? await probe(target, watch.checks.active, watch.upstream.probeTls) : undefined;
    watch.probes--;
    if (!isWatched()) return;
    target.probedAt = performance.now();
    watch.idle.add(target);
    if (event) this.#record(watch, target, event, watch.checks.active);
  }

  #record(
    { upstream }: Watch,
    { key, health }: Target,
    event: HealthEvent,
    thresholds: Parameters<TargetHealth['record']>[1],
  ) {
    const before = health.status;
    health.record(event, thresholds);
    if (health.status !== before) this.#publish([upstream.owner, key, health.status]);
    if (isUp(health.status) !== isUp(before)) {
      this.#log.warn(`a node is now ${health.status}`, { upstream: upstream.owner, node: key, after: event });
    }
  }

  #followNodes(watch: Watch): void {
    const { upstream, checks, targets, since } = watch;
    const set = upstream.nodes.resolved();
    if (set instanceof Promise || set === watch.nodes) return;
    watch.nodes = set;
    const gone = new Set(targets.keys());
    for (const { healthKey: key, address, host, hostHeader } of set.nodes) {
      const checked = { host: address.host, port: checks.active.port ?? address.port };
      const target = targets.get(key) ?? {
        key,
        address: checked,
        hostname: '',
        health: new TargetHealth(),
        probedAt: since,
      };
      target.hostname = checks.active.host ?? hostHeader?.replace(/:\d+$/, '') ?? host;
      targets.set(key, target);
      gone.delete(key);
    }
    for (const key of gone) this.#forget(watch, key);
    const idle = [...targets.values()].filter(({ probedAt }) => Number.isFinite(probedAt));
    watch.idle = new Set(idle.sort((a, b) => a.probedAt - b.probedAt));
  }

  #forget({ upstream, targets }: Watch, key: string): void {
    if (targets.get(key)?.health.status !== 'healthy') this.#publish([upstream.owner, key, 'healthy']);
    targets.delete(key);
  }
}
