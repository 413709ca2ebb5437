import { isIP } from 'node:net';
import { type Address, formatAddress, formatHost, parseAddress, resolveAlias } from '../../src/address.ts';
import { defaultPort, nodesOf, type UpstreamNode } from '../../src/resources/nodes.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import { invalid } from '../../src/schema/problems.ts';
import type { Balanced, Balancer, Load, Preparable } from './balancers/balancer.ts';
import { createBalancer } from './balancers/index.ts';
import type { Answer, NameCache } from './dns/name-cache.ts';
import type { Endpoint } from './dns/queries.ts';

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
}

export interface NodeScope {
  readonly environment: NodeEnvironment;
  readonly owner: string;
  /** `pass_host: node` sends the node's host alone, as APISIX does for an upstream written in a plugin. */
  readonly omitsPort?: boolean;
}

export interface NodeEnvironment {
  /** From `name:port` to the address that stands in for it. */
  readonly aliases: ReadonlyMap<string, Address>;
  readonly names: NameCache;
  readonly discovery: NameCache;
  /** By the key of the upstream's owner, then by address. */
  readonly loads: Map<string, ReadonlyMap<string, Load>>;
}

interface Source extends UpstreamNode {
  readonly dial: Address;
  /** Absent for an IP address. */
  readonly cache: NameCache | undefined;
  readonly portIsGiven: boolean;
  answer: Answer | undefined;
}

/** An upstream's nodes with their names resolved, rebuilt when an answer changes. Nothing is done until first use. */
export class NodeList {
  readonly hasNames: boolean;
  readonly #upstream: Upstream;
  readonly #owner: string;
  readonly #poolTraits: string;
  readonly #omitsPort: boolean;
  readonly #environment: NodeEnvironment;
  readonly #sources: readonly Source[];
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
    this.#sources = sourcesOf(upstream, environment);
    this.hasNames = this.#sources.some(({ cache }) => cache);
  }

  /** For requests. A promise only while a name has never been looked up, or a large hash ring is being built. */
  current(): NodeSet | Promise<NodeSet> {
    const set = this.resolved();
    if (set instanceof Promise) return set.then(() => this.current());
    return this.#prepare(set) ?? set;
  }

  /** For those who do not balance. A promise only while a name has never been looked up. */
  resolved(): NodeSet | Promise<NodeSet> {
    if (this.#lookingUp) return this.#lookingUp;
    if (this.hasNames) {
      let pending: Promise<Answer>[] | undefined;
      for (const source of this.#sources) {
        const answer = source.cache?.lookup(source.dial.host);
        if (answer instanceof Promise) {
          pending ??= [];
          pending.push(answer);
        } else if (answer !== source.answer) [source.answer, this.#set] = [answer, undefined];
      }
      if (pending) {
        this.#lookingUp = Promise.all(pending).then(() => {
          this.#lookingUp = undefined;
          return this.resolved();
        });
        return this.#lookingUp;
      }
    }
    this.#set ??= this.#build();
    return this.#set;
  }

  /** The nodes, unless that would take a first lookup of a name. */
  known(): NodeSet | undefined {
    const set = this.hasNames ? this.#set : (this.resolved() as NodeSet);
    // Its balancer answers meanwhile, if slowly.
    if (set) void this.#prepare(set);
    return set;
  }

  /** As written, without those whose weight takes them out. */
  get configured(): readonly UpstreamNode[] {
    return this.#sources;
  }

  /** What replaces the client's Host, for this node or else the first. */
  hostHeader(node?: TargetNode): string | undefined {
    const [first] = this.#sources;
    return node?.hostHeader ?? (first && hostHeaderFor(first, this.#upstream, this.#omitsPort));
  }

  /** One set at a time, however often DNS changes its mind. */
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
      const endpoints: readonly Omit<Endpoint, 'ttlMs'>[] = source.answer?.endpoints ?? [
        { ip: source.dial.host, weight: 1 },
      ];
      for (const { ip, port, weight, priority } of endpoints) {
        const address = { host: ip, port: (!source.portIsGiven && port) || source.dial.port };
        const named = discovery_type === undefined ? source : address;
        const key = formatAddress(address);
        const load = loads.get(key) ?? knownLoads?.get(key) ?? { active: 0, latencyMs: 0, measuredAt: 0 };
        loads.set(key, load);
        nodes.push({
          host: named.host,
          label: named.host === ip && named.port === address.port ? key : formatAddress(named),
          address,
          weight: source.weight * weight,
          priority: priority ?? source.priority,
          load,
          hostHeader: hostHeaderFor(named, this.#upstream, this.#omitsPort),
          poolKey: `${key} ${this.#poolTraits}`,
          healthKey: checks?.active.port ? formatAddress({ host: ip, port: checks.active.port }) : key,
        });
      }
    }
    this.#environment.loads.set(this.#owner, loads);
    const problem = nodes.length > 0 ? undefined : (this.#sources[0]?.answer?.problem ?? 'the upstream has no nodes');
    return { nodes, balancer: createBalancer(type, nodes), problem };
  }
}

function sourcesOf(upstream: Upstream, { aliases, names, discovery }: NodeEnvironment): Source[] {
  const source = (node: UpstreamNode, cache: NameCache, portIsGiven: boolean): Source => {
    const { host, port, weight, priority } = node;
    const actual = aliases.size > 0 ? resolveAlias(aliases, node) : node;
    const dial = { host: actual.host.toLowerCase(), port: actual.port };
    // A spread would cost several times as much, and there may be thousands.
    return {
      host,
      port,
      weight,
      priority,
      dial,
      cache: isIP(dial.host) === 0 ? cache : undefined,
      portIsGiven,
      answer: undefined,
    };
  };
  if (upstream.nodes === undefined) {
    if (upstream.discovery_type !== 'dns') return [];
    const service = parseAddress(upstream.service_name ?? '');
    if (!service) throw invalid(['service_name'], 'must be a DNS name, with or without a port');
    const node = { host: service.host, port: service.port ?? defaultPort(upstream), weight: 1, priority: 0 };
    return [source(node, discovery, service.port !== undefined)];
  }
  // Weight 0 takes a node out, unless that would leave none.
  const nodes = nodesOf(upstream);
  const weighted = nodes.filter(({ weight }) => weight > 0);
  const usable = weighted.length > 0 ? weighted : nodes.map((node) => ({ ...node, weight: 1 }));
  return usable.map((node) => source(node, names, true));
}

function hostHeaderFor(node: Address, upstream: Upstream, omitsPort: boolean): string | undefined {
  if (upstream.pass_host === 'rewrite') return upstream.upstream_host;
  if (upstream.pass_host !== 'node') return undefined;
  return omitsPort || node.port === defaultPort(upstream) ? formatHost(node.host) : formatAddress(node);
}
