// What a stream session needs of the rules.
import type { Peer } from '../../http/exchange.ts';
import type { StreamPhases, StreamRouteInfo, Transport } from '../../sdk/stream-plugin.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import type { Refusal } from '../rule-view.ts';
import type { UpstreamRotation, UpstreamTarget } from '../upstream-choice.ts';

/** One stream plugin, compiled with one object's configuration. A disabled one has no phases, and still overrides. */
export interface StreamInstance {
  readonly name: string;
  readonly priority: number;
  /** Where it may send a session, if it ever does. */
  readonly upstreams?: readonly UpstreamRotation[];
  readonly phases: StreamPhases;
}

export type StreamPluginSet = ReadonlyMap<string, StreamInstance>;

/** A stream route with what it takes from its service. It stays the same object until either of them changes. */
export interface ServedStreamRoute extends StreamRouteInfo, UpstreamTarget {
  /** In the order that they run. */
  readonly plugins: readonly StreamInstance[];
  /** Why it closes every connection, if it does. */
  readonly refusal?: Refusal;
}

export interface StreamRules {
  matchStream(peer: Peer, transport: Transport): ServedStreamRoute | undefined;
  upstreamOf(target: UpstreamTarget): CompiledUpstream | Refusal;
}
