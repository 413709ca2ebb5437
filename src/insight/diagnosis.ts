// Why a request ended as it did, and where its time went.

/** How a try at an upstream's node can fail. */
export type ConnectionFailure = 'refused' | 'unreachable' | 'timed_out' | 'tls' | 'dns' | 'reset' | 'bad_response';

export interface Try {
  readonly node: string;
  /** `abandoned`: the request ended for another reason while this try was under way. */
  readonly outcome: 'answered' | 'abandoned' | ConnectionFailure;
  /** The node's own status, if it sent one. */
  readonly status?: number;
  /** What happened, in a few words: `connection refused`, `answered 503`. */
  readonly detail: string;
}

export type CauseKind =
  | ConnectionFailure
  /** The node itself answered with a 5xx. */
  | 'upstream_status'
  | 'no_route'
  /** The route has no upstream, or the upstream no node. */
  | 'no_node'
  /** A plugin answered with an error, as it is configured to. */
  | 'plugin'
  /** A limiter has refused it. */
  | 'quota'
  /** A plugin has thrown an error, or could not reach a server that it needs. */
  | 'plugin_failed'
  /** The route, or something that it refers to, is missing or does not compile. */
  | 'faulty_rule'
  | 'overloaded'
  | 'bad_request'
  | 'client_closed'
  | 'internal';

export interface Cause {
  readonly kind: CauseKind;
  /** One line, with what matters first: `connection refused by 127.0.0.1:8080`. */
  readonly summary: string;
  /** What to do about it, in a sentence or two. */
  readonly next_step: string;
  /** The key of the object to look at, such as `upstreams/shop`, or `routes/1` for an upstream written in a route. */
  readonly subject?: string;
}

/** The parts add up to the request's `total_ms`. A request that never got to a part lacks it. */
export interface Timing {
  /** Matching, and the plugins that run before the upstream is called. */
  readonly plugins_ms: number;
  /** Until the last try had its connection. Earlier tries count here. */
  readonly connect_ms?: number;
  /** Sending the request, and waiting for the head of the response. */
  readonly first_byte_ms?: number;
  readonly body_ms?: number;
}

/** A recording or a gateway of an earlier release has none of these. */
export interface Diagnosis {
  /** Absent for a request that succeeded, and for a 4xx that the upstream chose. */
  readonly cause?: Cause;
  /** Absent if no node was tried. Of very many, the first ones and the last. */
  readonly tries?: readonly Try[];
  readonly timing?: Timing;
}
