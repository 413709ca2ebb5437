// What a source of nodes, such as DNS, gives the gateway.
import type { Schema, WithDefaults, Written } from '../../../src/schema/types.ts';
import type { Log } from '../../base/log.ts';
import type { OutboundClient } from '../../outbound/http-client.ts';
import type { DnsSettings } from '../dns/queries.ts';

export interface DiscoveryProvider<Config = unknown, Settings = unknown, Args = unknown> {
  /** An upstream's `discovery_type`, and the provider's key under `discovery:` in config.yaml. */
  readonly name: string;
  readonly configSchema: Schema;
  /** Of an upstream's `discovery_args`, which `watch` gets with the defaults filled in. Absent if it takes none. */
  readonly argsSchema?: Schema;
  /**
   * Turns its section of config.yaml, as written, into plain data for `open`. It runs for every provider at start,
   * and throws a GwError for what the schema cannot refuse. `resolver` is how the gateway looks up names.
   */
  configure(section: Config | undefined, resolver: DnsSettings): Settings;
  /**
   * Only where a `service_name` is a host, with or without a port. Aliases then apply to it, the host alone is
   * watched, and a port that is given wins over the nodes'. Throws InvalidValue.
   */
  addressOf?(serviceName: string): { readonly host: string; readonly port?: number | undefined };
  /** Runs in the primary, before the first watch. */
  open(settings: Settings, environment: DiscoveryEnvironment): Discovery<Args>;
}

export interface DiscoveryEnvironment {
  readonly outbound: OutboundClient;
  readonly log: Log;
}

export interface Discovery<Args = unknown> {
  /**
   * Calls `onNodes` with all of the service's nodes, and again when they change. Requests wait for the first call, so
   * it must come within a timeout, if only with a problem. The last nodes serve for as long as there is no other call.
   */
  watch(service: string, args: Args, onNodes: (found: ServiceNodes) => void): Disposable;
  close?(): void;
}

export interface ServiceNodes {
  readonly nodes: readonly DiscoveredNode[];
  /** Why there are none. */
  readonly problem?: string;
}

export interface DiscoveredNode {
  /** An IP address, or a name to look up. */
  readonly host: string;
  /** Absent for the scheme's. */
  readonly port?: number;
  readonly weight: number;
  readonly priority?: number;
}

/** Gives a provider's functions the types of its schemas. */
export function defineDiscovery<const Config extends Schema, const Args extends Schema, Settings>(
  provider: DiscoveryProvider<Written<Config>, Settings, WithDefaults<Args>> & {
    configSchema: Config;
    argsSchema?: Args;
  },
): DiscoveryProvider {
  return provider;
}
