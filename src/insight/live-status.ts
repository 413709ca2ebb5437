// How an object is doing now, from the last seconds of traffic and the health checks.
import { isIP } from 'node:net';
import { parseAddress } from '../address.ts';
import { grouped } from '../grouping.ts';
import { nodeStatesOf, type RuleSet, upstreamOf } from '../resources/effective.ts';
import { keyOf } from '../resources/keys.ts';
import type { LiveRule } from './apply.ts';
import type { ConnectionFailure } from './diagnosis.ts';
import type { Figures, NodeTraffic, RecentTraffic } from './traffic.ts';
import type { NodeHealth } from './watch.ts';

/** From this share of 5xx on, an object counts as failing. */
export const FAILING_SHARE = 0.05;
/** These meet every request to a node. A timeout or a reset may be one route's alone. */
const NODE_WIDE: readonly NodeTraffic['outcome'][] = ['refused', 'unreachable', 'dns', 'tls'];

export interface UpstreamHealth {
  readonly nodes: number;
  readonly down: number;
  readonly isChecked: boolean;
  /** How tries at its nodes have failed. */
  readonly failure: ConnectionFailure | undefined;
}

export interface LiveStatus {
  /** Absent without requests. */
  readonly figures: Figures | undefined;
  readonly perSecond: number;
  readonly share4xx: number;
  readonly share5xx: number;
  /** Absent for an object without an upstream. */
  readonly health: UpstreamHealth | undefined;
  /** It answers too many requests with a 5xx, or has no node that is up. */
  readonly isFailing: boolean;
}

/** The objects of one kind at one moment. Each is worked out when first asked for. */
export class LiveStatuses {
  readonly #ruleSet: RuleSet;
  readonly #seconds: number;
  readonly #figures: ReadonlyMap<string, Figures>;
  readonly #checked: ReadonlyMap<string, readonly NodeHealth[]>;
  readonly #failing: ReadonlyMap<string, readonly NodeTraffic[]>;
  readonly #statuses = new Map<LiveRule, LiveStatus>();
  readonly #healths = new Map<LiveRule, UpstreamHealth>();

  constructor(ruleSet: RuleSet, traffic: RecentTraffic | undefined, health: readonly NodeHealth[]) {
    this.#ruleSet = ruleSet;
    this.#seconds = Math.max(1, traffic?.seconds ?? 1);
    this.#figures = new Map(traffic?.objects.map((figures) => [figures.id, figures]));
    this.#checked = grouped(health.map((node) => [node.owner, node]));
    this.#failing = grouped((traffic?.failing_nodes ?? []).map((node) => [node.owner, node]));
  }

  of(rule: LiveRule): LiveStatus {
    const known = this.#statuses.get(rule);
    if (known) return known;
    const figures = this.#figures.get(rule.id);
    const { requests = 0, status_4xx = 0, status_5xx = 0 } = figures ?? {};
    const [share4xx, share5xx] = [status_4xx / (requests || 1), status_5xx / (requests || 1)];
    // A route that is off takes no requests, so its nodes cannot fail it.
    const health = rule.value.status === 0 ? undefined : this.#healthOf(rule, status_5xx > 0);
    const isFailing =
      share5xx >= FAILING_SHARE || (health !== undefined && health.down > 0 && health.down >= health.nodes);
    const status = { figures, perSecond: requests / this.#seconds, share4xx, share5xx, health, isFailing };
    this.#statuses.set(rule, status);
    return status;
  }

  #healthOf(rule: LiveRule, has5xx: boolean): UpstreamHealth | undefined {
    const found = upstreamOf(this.#ruleSet, rule);
    if (!found) return undefined;
    const known = has5xx ? undefined : this.#healths.get(found.owner);
    if (known) return known;
    const key = keyOf(found.owner);
    const [checked = [], tried = []] = [this.#checked.get(key), this.#failing.get(key)];
    if (checked.length === 0 && tried.length === 0) return undefined;

    const written = nodeStatesOf(found, []).map(({ address }) => address);
    // The figures outlast a node that was just replaced. A name or a discovered node is tried under another address.
    const areLiteral = written.length > 0 && written.every((address) => isIP(parseAddress(address)?.host ?? ''));
    const failing = tried.filter(({ address }) => !areLiteral || written.includes(address));
    const unusable = failing.filter(({ outcome }) => NODE_WIDE.includes(outcome));
    const unhealthy = checked.filter(({ status }) => status.endsWith('unhealthy'));
    const down = new Set([...unusable, ...unhealthy].map(({ address }) => address)).size;
    const outcomes = [...unusable, ...(has5xx ? failing : [])].map(({ outcome }) => outcome);
    const health = {
      // Of nodes that are neither written nor checked, some may be up that nothing tells of.
      nodes: Math.max(checked.length || written.length, down + Number(!areLiteral && !checked.length && !has5xx)),
      down,
      isChecked: checked.length > 0,
      failure: outcomes.find((outcome) => outcome !== 'answered' && outcome !== 'abandoned'),
    };
    if (!has5xx) this.#healths.set(found.owner, health);
    return health;
  }
}
