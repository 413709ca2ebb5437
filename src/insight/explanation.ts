// What `POST /gw/explain` takes and answers. Other objects are named by their keys, such as `services/1`.

import type { RequestSummary } from './tap.ts';
import type { Failure } from './traffic.ts';

export interface ExplainRequest {
  readonly method: string;
  /** A path with any query, or a whole URL. */
  readonly url: string;
  readonly headers?: readonly (readonly [name: string, value: string])[];
  readonly body?: string;
  /** The client's IP address; 127.0.0.1 unless given. */
  readonly client?: string;
  /** For a tapped request whose credentials are masked: how it ended, which stands in for checking them. */
  readonly recorded?: RecordedOutcome;
}

export type RecordedOutcome = Pick<RequestSummary, 'status' | 'consumer' | 'ended_by'>;

export interface NearMiss {
  readonly route: string;
  readonly reason: 'outranked' | 'method' | 'address' | 'vars' | 'filter_func' | 'host' | 'path' | 'disabled';
  readonly detail: string;
}

export interface ExplainedPlugin {
  readonly name: string;
  readonly priority: number;
  /** In APISIX's spelling. */
  readonly phases: readonly string[];
  readonly source: string;
  /** The objects whose configuration of this plugin gives way. */
  readonly overrides: readonly string[];
  /** `assumed`: it was not run, and the rest holds if it lets the request go on. `later`: it acts on the response. */
  readonly result: 'passes' | 'answers' | 'assumed' | 'filtered' | 'not reached' | 'later' | 'disabled';
  readonly detail?: string;
}

export interface ExplainedNode {
  readonly address: string;
  readonly weight: number;
  readonly priority: number;
  /** Absent without health checks. */
  readonly health?: string;
  /** The hash picks it for this request. */
  readonly picked?: boolean;
}

export interface ExplainedUpstream {
  /** For one that is written in a plugin, the key is followed by `#` and its path there. */
  readonly source: string;
  readonly type: string;
  readonly scheme: string;
  /** The request as the upstream would get it, if no plugin ended it. */
  readonly method: string;
  readonly uri: string;
  readonly host: string;
  /** As written, sorted, with any weight or priority that is not the default. */
  readonly configured: readonly string[];
  /** With names resolved, if a request has needed that. */
  readonly nodes: readonly ExplainedNode[];
}

export interface ExplainedShare {
  readonly weight: number;
  readonly upstream: ExplainedUpstream | null;
  /** What its requests get, if it cannot serve. */
  readonly refusal?: { readonly status: number; readonly cause: string };
}

export interface Explanation {
  /** `path` is normalised, as routes see it. */
  readonly request: { readonly method: string; readonly host: string; readonly path: string; readonly client: string };
  readonly route: {
    readonly id: string;
    readonly name?: string;
    readonly uri: string;
    readonly host?: string;
    readonly service?: string;
    /** The conditions that it has and the request meets, in words: each term of its `vars`, and its `filter_func`. */
    readonly vars?: readonly string[];
  } | null;
  readonly near_misses: readonly NearMiss[];
  readonly consumer: string | null;
  readonly group: string | null;
  /** In the order that they first run. */
  readonly plugins: readonly ExplainedPlugin[];
  /** With a `split`, the heaviest there that can serve. */
  readonly upstream: ExplainedUpstream | null;
  /** Present when the upstream is one of several, by weight. */
  readonly split?: readonly ExplainedShare[];
  readonly outcome: {
    readonly kind: 'proxied' | 'answered' | 'refused';
    /** Absent where somebody else decides it. */
    readonly status?: number;
    readonly plugin?: string;
    readonly detail: string;
  };
  /** What the outcome rests on, and only a real request can tell. */
  readonly depends_on: readonly string[];
  /** For a request that goes to the upstream: how real ones to its route have failed most, in the last five minutes. */
  readonly recent_failure?: Failure;
}
