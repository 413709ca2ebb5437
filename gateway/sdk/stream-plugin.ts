// What a plugin on a stream route sees. The package does not export it.
import type { Schema } from '../../src/schema/types.ts';
import type { Peer } from '../http/exchange.ts';
import type { Condition } from '../routing/expression.ts';
import type { Outcome, Plugin, PluginSetup } from './plugin.ts';
import type { Attempt, RouteInfo } from './request-context.ts';
import type { Template } from './template.ts';
import type { UpstreamChoice } from './upstream-choice.ts';
import type { Variable } from './variables.ts';

export type Transport = 'tcp' | 'udp';

export type StreamRouteInfo = Pick<RouteInfo, 'id' | 'name' | 'serviceId' | 'serviceName'>;

/** The bytes that crossed one side of the gateway. On a TLS connection, those inside TLS. */
export interface ByteCounts {
  readonly bytesRead: number;
  readonly bytesWritten: number;
}

/** One session: a TCP connection, or the datagrams of one UDP client. */
export interface StreamContext {
  /** It counts up in each process. */
  readonly serial: number;
  readonly transport: Transport;
  readonly peer: Peer;
  /** The address and port that the listener is bound to, such as `0.0.0.0:9100`. */
  readonly listenAddress: string;
  readonly route: StreamRouteInfo | undefined;
  /** The nodes that were tried. */
  readonly attempts: readonly Attempt[];
  readonly elapsedMs: number;
  /** Since the last node was tried: until it accepted, until its first byte, and until now. */
  readonly connectMs: number | undefined;
  readonly firstByteMs: number | undefined;
  readonly upstreamMs: number | undefined;
  readonly client: ByteCounts;
  /** Absent until a node is reached. */
  readonly upstream: ByteCounts | undefined;
  readonly ended: boolean;
  /** Once it has ended: 200, 502 if no node was reached, 500 for a fault in gw or its rules, or a plugin's refusal. */
  readonly status: number | undefined;
  /** The side whose connection failed, if one did after it was made. */
  readonly brokenBy: 'client' | 'upstream' | undefined;
  /** Takes the place of the route's upstream. */
  sendTo(upstreams: UpstreamChoice): void;
  /** Runs once, however the session ends; at once if it has ended. */
  onEnd(callback: () => void): void;
}

export interface StreamPhases {
  /** Runs before a node is chosen. A reply closes the session; only its status is used, in logs and metrics. */
  readonly preread?: (context: StreamContext) => Outcome | Promise<Outcome>;
  /** Runs once, however the session ended. */
  readonly log?: (context: StreamContext) => void;
}

/** Compiles variables for one kind of context. A `PluginSetup` does so for requests. */
export interface VariableCompiler<Context> {
  variable(name: string): Variable<Context>;
  template(text: string): Template<Context>;
  condition(expression: unknown): Condition<Context>;
}

/** The part of a setup that is the same for requests and for streams. */
export interface CommonSetup<Metadata = unknown>
  extends Pick<
    PluginSetup<unknown, Metadata>,
    'owner' | 'state' | 'log' | 'udp' | 'tcp' | 'metrics' | 'batcher' | 'attributes' | 'upstreams' | 'warn' | 'metadata'
  > {
  /** @internal */
  readonly shared: PluginSetup['shared'];
}

export interface StreamSetup<Metadata = unknown> extends CommonSetup<Metadata>, VariableCompiler<StreamContext> {}

/** It shares its metadata and its `plugin_attr` section with the HTTP plugin of its name. */
export interface StreamPlugin<Conf = unknown, Metadata = unknown>
  extends Pick<Plugin, 'name' | 'priority' | 'category' | 'description' | 'example' | 'schema' | 'metadataSchema'> {
  /** For the configuration on a service, which is written for the HTTP plugin. Without it, `schema` is used. */
  readonly serviceSchema?: Schema;
  /** A field without which it does nothing. The rule or the metadata may have it. */
  readonly idleWithout?: string;
  /** As a `Plugin`'s: it must have no side effects, and throws to refuse the configuration. */
  compile(conf: Conf, setup: StreamSetup<Metadata>): StreamPhases;
}
