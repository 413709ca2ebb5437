import { type Address, formatAddress, resolveAlias } from '../../../src/address.ts';
import { defaultPort, type UpstreamNode } from '../../../src/resources/nodes.ts';
import type { Upstream } from '../../../src/resources/schemas/upstream.ts';
import { inField } from '../../../src/schema/problems.ts';
import { withDefaults } from '../../../src/schema/validate.ts';
import type { DiscoveryBoard, ServiceQuery } from './board.ts';
import type { DiscoveryProvider, ServiceNodes } from './provider.ts';

export interface ServiceEnvironment {
  /** From `name:port` to the address that stands in for it. */
  readonly aliases: ReadonlyMap<string, Address>;
  readonly discovery: DiscoveryBoard;
}

/** One upstream's `service_name`. Making one starts no watch. */
export class DiscoveredService {
  readonly query: ServiceQuery;
  /** Stands for the nodes until they are known. */
  readonly placeholder: UpstreamNode;
  readonly label: string;
  readonly #board: DiscoveryBoard;
  readonly #port: number;
  readonly #portIsGiven: boolean;
  /** Requests that are under way may still need it when the upstream has gone, and its watch with it. */
  #last: ServiceNodes | undefined = undefined;

  constructor(provider: DiscoveryProvider, upstream: Upstream, { aliases, discovery }: ServiceEnvironment) {
    const { service_name: name = '', discovery_args = {} } = upstream;
    const { argsSchema } = provider;
    const args = argsSchema && inField(['discovery_args'], () => withDefaults(argsSchema, discovery_args));
    const address = inField(['service_name'], () => provider.addressOf?.(name));
    const written = { host: address?.host ?? name, port: address?.port ?? defaultPort(upstream) };
    const actual = address ? resolveAlias(aliases, written) : written;
    const service = address ? actual.host.toLowerCase() : name;
    this.query = { key: JSON.stringify([provider.name, service, args]), provider: provider.name, service, args };
    this.placeholder = { ...written, weight: 1, priority: 0 };
    this.label = address ? formatAddress(written) : name;
    this.#board = discovery;
    this.#port = actual.port;
    this.#portIsGiven = address?.port !== undefined;
  }

  /** The same object for as long as the nodes are the same. */
  known(): ServiceNodes | undefined {
    this.#last = this.#board.get(this.query.key) ?? this.#last;
    return this.#last;
  }

  /** Resolves when `known` has an answer. */
  async discover(): Promise<void> {
    const found = await this.#board.discover(this.query);
    this.#last ??= found;
  }

  nodesIn({ nodes }: ServiceNodes): UpstreamNode[] {
    return nodes.map(({ host, port, weight, priority = 0 }) => ({
      host,
      port: (!this.#portIsGiven && port) || this.#port,
      weight,
      priority,
    }));
  }
}
