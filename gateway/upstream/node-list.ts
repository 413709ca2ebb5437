import { isIP } from 'node:net';
import { type Address, formatAddress, formatHost, resolveAlias } from '../../src/address.ts';
import { defaultPort, nodesOf, type UpstreamNode } from '../../src/resources/nodes.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import type { Balanced, Balancer, Load, Preparable } from './balancers/balancer.ts';
import { createBalancer } from './balancers/index.ts';
import type { ServiceNodes } from './discovery/provider.ts';
import { discoveryProviderOf } from './discovery/providers.ts';
import { DiscoveredService, type ServiceEnvironment } from './discovery/service.ts';
import type { Answer, NameCache } from './dns/name-cache.ts';

/** One address that requests can go to. */
export interface TargetNode extends Balanced {
  /** As configured: a name, or an IP address. */
  readonly host: string;
  /** `host:port`, as configured. */
  readonly label: string;
  /** The Host header, unless the client's is passed on. */
  readonly hostHeader: string | undefined;
  readonly poolKey: string;
  /** The address that its health checks go to. */
  readonly healthKey: string;
}

export interface NodeSet {
  readonly nodes: readonly TargetNode[];
  readonly balancer: Balancer<TargetNode> & Preparable;
  /** Why there are no nodes. */
  readonly problem: string | undefined;
  /** There are none because a name has no address. */
  readonly isUnresolved: boolean;
}

export interface NodeScope {
  readonly environment: NodeEnvironment;
  readonly owner: string;
  /** `pass_host: node` sends the node's host alone, as APISIX does for an upstream written in a plugin. */
  readonly omitsPort?: boolean;
}

export interface NodeEnvironment extends ServiceEnvironment {
  readonly names: NameCache;
  /** By the key of the upstream's owner, then by address. */
  readonly loads: Map<string, ReadonlyMap<string, Load>>;
}

interface Source extends UpstreamNode {
  readonly dial: Address;
  /** Absent for an IP address. */
  readonly cache: NameCache | undefined;
  answer: Answer | undefined;
}

/**
 * An upstream's nodes, written or discovered, with their names resolved. They are rebuilt when an answer changes.
 * Nothing is done until first use.
 */
export class NodeList {
  /** Absent if the nodes are written. */
  readonly service: DiscoveredService | undefined;
  readonly #upstream: Upstream;
  readonly #owner: string;
  readonly #poolTraits: string;
  readonly #omitsPort: boolean;
  readonly #environment: NodeEnvironment;
  #sources: readonly Source[] = [];
  #hasNames = false;
  /** What the sources were made from. */
  #discovered: ServiceNodes | undefined = undefined;
  #set: NodeSet | undefined = undefined;
  #lookingUp: Promise<NodeSet> | undefined = undefined;
  /** The last set whose balancer was prepared, and the wait for that while it lasts. */
  #prepared: NodeSet | undefined = undefined;
  #preparing: Promise<NodeSet> | undefined = undefined;

  constructor(upstream: Upstream, { owner, environment, omitsPort = false }: NodeScope, poolTraits: string) {
    this.#omitsPort = omitsPort;
    this.#upstream = upstream;
    this.#owner = owner;
    this.#poolTraits = poolTraits;
    this.#environment = environment;
    const provider = upstream.nodes === undefined ? discoveryProviderOf(upstream.discovery_type) : undefined;
    this.service = provider && new DiscoveredService(provider, upstream, environment);
    if (upstream.nodes !== undefined) this.#useNodes(nodesOf(upstream), environment.aliases);
  }

  /** Whether the nodes are known without discovery or DNS, and never change. */
  get isStatic(): boolean {
    return !this.service && !this.#hasNames;
  }

  /** For requests. A promise only until a name or the service has its first answer, or while a large hash ring is being built. */
  current(): NodeSet | Promise<NodeSet> {
    const set = this.resolved();
    if (set instanceof Promise) return set.then(() => this.current());
    return this.#prepare(set) ?? set;
  }

  /** For those who do not balance. A promise only until a name or the service has its first answer. */
  resolved(): NodeSet | Promise<NodeSet> {
    if (this.#lookingUp) return this.#lookingUp;
    if (this.service && !this.#followService(this.service)) return this.#resolvedAfter(this.service.discover());
    if (this.#hasNames) {
      let pending: Promise<Answer>[] | undefined;
      for (const source of this.#sources) {
        const answer = source.cache?.lookup(source.dial.host);
        if (answer instanceof Promise) {
          pending ??= [];
          pending.push(answer);
        } else if (answer !== source.answer) [source.answer, this.#set] = [answer, undefined];
      }
      if (pending) return this.#resolvedAfter(Promise.all(pending));
    }
    this.#set ??= this.#build();
    return this.#set;
  }

  /** The nodes, unless that would take asking anybody. */
  known(): NodeSet | undefined {
    const hasSources = !this.service || this.#followService(this.service);
    if (hasSources && !this.#hasNames) this.#set ??= this.#build();
    const set = this.#set;
    // Its balancer answers meanwhile, if slowly.
    if (set) void this.#prepare(set);
    return set;
  }

  /** As written, without those whose weight takes them out. */
  get configured(): readonly UpstreamNode[] {
    return this.service ? [this.service.placeholder] : this.#sources;
  }

  /** What replaces the client's Host, for this node or else the first. */
  hostHeader(node?: TargetNode): string | undefined {
    const [first] = this.configured;
    return node?.hostHeader ?? (first && hostHeaderFor(first, this.#upstream, this.#omitsPort));
  }

  #resolvedAfter(lookups: Promise<unknown>): Promise<NodeSet> {
    this.#lookingUp = lookups.then(() => {
      this.#lookingUp = undefined;
      return this.resolved();
    });
    return this.#lookingUp;
  }

  /** False if the service has no answer yet. */
  #followService(service: DiscoveredService): boolean {
    const found = service.known();
    if (found && found !== this.#discovered) {
      this.#discovered = found;
      this.#useNodes(service.nodesIn(found));
    }
    return found !== undefined;
  }

  #useNodes(nodes: readonly UpstreamNode[], aliases?: NodeEnvironment['aliases']): void {
    this.#sources = sourcesOf(nodes, this.#environment.names, aliases);
    this.#hasNames = this.#sources.some(({ cache }) => cache);
    this.#set = undefined;
  }

  /** One set at a time, however often the nodes change. */
  #prepare(set: NodeSet): Promise<NodeSet> | undefined {
    if (this.#preparing || set === this.#prepared) return this.#preparing;
    this.#prepared = set;
    this.#preparing = set.balancer
      .prepare?.()
      ?.finally(() => {
        this.#preparing = undefined;
      })
      .then(() => this.current());
    return this.#preparing;
  }

  #build(): NodeSet {
    const { type = 'roundrobin', checks, discovery_type } = this.#upstream;
    const knownLoads = this.#environment.loads.get(this.#owner);
    const loads = new Map<string, Load>();
    const nodes: TargetNode[] = [];
    for (const source of this.#sources) {
      for (const { ip, weight } of source.answer?.endpoints ?? [{ ip: source.dial.host, weight: 1 }]) {
        const address = { host: ip, port: source.dial.port };
        const named = discovery_type === undefined || this.service ? source : address;
        const key = formatAddress(address);
        const load = loads.get(key) ?? knownLoads?.get(key) ?? { active: 0, latencyMs: 0, measuredAt: 0 };
        loads.set(key, load);
        nodes.push({
          host: named.host,
          label: named.host === ip && named.port === address.port ? key : formatAddress(named),
          address,
          weight: source.weight * weight,
          priority: source.priority,
          load,
          hostHeader: hostHeaderFor(named, this.#upstream, this.#omitsPort),
          poolKey: `${key} ${this.#poolTraits}`,
          healthKey: checks?.active.port ? formatAddress({ host: ip, port: checks.active.port }) : key,
        });
      }
    }
    this.#environment.loads.set(this.#owner, loads);
    const cause = this.#discovered?.problem ?? this.#sources[0]?.answer?.problem;
    const problem = nodes.length > 0 ? undefined : (cause ?? 'the upstream has no nodes');
    return {
      nodes,
      balancer: createBalancer(type, nodes),
      problem,
      isUnresolved: nodes.length === 0 && this.#hasNames,
    };
  }
}

function sourcesOf(nodes: readonly UpstreamNode[], names: NameCache, aliases?: NodeEnvironment['aliases']): Source[] {
  // Weight 0 takes a node out, unless that would leave none.
  const weighted = nodes.filter(({ weight }) => weight > 0);
  const usable = weighted.length > 0 ? weighted : nodes.map((node) => ({ ...node, weight: 1 }));
  return usable.map((node) => {
    const { host, port, weight, priority } = node;
    const actual = aliases?.size ? resolveAlias(aliases, node) : node;
    const dial = { host: actual.host.toLowerCase(), port: actual.port };
    // A spread would cost several times as much, and there may be thousands.
    return { host, port, weight, priority, dial, cache: isIP(dial.host) === 0 ? names : undefined, answer: undefined };
  });
}

function hostHeaderFor(node: Address, upstream: Upstream, omitsPort: boolean): string | undefined {
  if (upstream.pass_host === 'rewrite') return upstream.upstream_host;
  if (upstream.pass_host !== 'node') return undefined;
  return omitsPort || node.port === defaultPort(upstream) ? formatHost(node.host) : formatAddress(node);
}
