import type { Fault } from '../base/fault.ts';
import type { ConsumerInfo, RouteInfo } from '../sdk/request-context.ts';
import type { ServerCertificates } from '../tls/server-certificates.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import type { Chain, PluginSet } from './chain.ts';
import type { Context } from './context.ts';
import type { ForwardingRules } from './forwarder.ts';
import type { UpstreamTarget } from './upstream-choice.ts';

/** Why a rule cannot serve. Its requests get `status`, and the log gets `cause`. */
export interface Refusal {
  readonly status: number;
  readonly cause: string;
  /** `faulty_rule` unless given. */
  readonly kind?: Fault['kind'];
  /** The key of the object to correct, if that may be another than the route. */
  readonly subject?: string;
}

export interface ServedRoute extends RouteInfo, ForwardingRules, UpstreamTarget {
  readonly chain: Chain;
  readonly refusal: Refusal | undefined;
}

/** What a request needs from the current rules. */
export interface RuleView {
  readonly certificates: ServerCertificates;
  readonly globalChain: Chain;
  readonly globalRefusal: Refusal | undefined;
  /** A number means: load up to that many bytes of the body, then ask again. */
  match(context: Context): ServedRoute | undefined | number;
  /** The consumer's plugins, over its group's. */
  pluginsOf(consumer: ConsumerInfo): PluginSet | Refusal;
  upstreamOf(target: UpstreamTarget): CompiledUpstream | Refusal;
}
