import type { UpstreamNode } from '../../src/resources/nodes.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';

/** As a plugin's configuration has it. With neither an id nor an upstream, it stands for the route's own. */
export interface WeightedUpstream {
  /** It wins over `upstream`. */
  readonly upstream_id?: string | number;
  readonly upstream?: Upstream;
  /** 1 unless given. */
  readonly weight?: number;
}

/** An upstream that is written in a plugin's configuration. */
export interface InlineUpstream {
  /** The key of the object that it is written in, with its place there. */
  readonly owner: string;
  readonly type: string;
  readonly scheme: string;
  readonly nodes: { readonly configured: readonly UpstreamNode[] };
  /** Absent for one less than there are nodes. */
  readonly retries: number | undefined;
  readonly retryTimeoutMs: number;
  readonly isHttp2: boolean;
  /** Why it can take no request, if so. */
  readonly unusable: string | undefined;
}

export interface UpstreamShare {
  readonly weight: number;
  /** A string is an id. Absent for the route's own. */
  readonly upstream: InlineUpstream | string | undefined;
  /** What a request gets if the id names nothing; 502 unless given. */
  readonly statusIfGone?: number;
}

/** Upstreams that take requests in turn, by weight. `setup.upstreams` makes one, for `context.sendTo`. */
export interface UpstreamChoice {
  /** Those that get requests; never none. */
  readonly shares: readonly UpstreamShare[];
  /** Those that are written in place, whatever their weight. */
  readonly inline: readonly InlineUpstream[];
  /** Takes a turn. `sendTo` does so by itself. */
  next(): UpstreamShare;
}
