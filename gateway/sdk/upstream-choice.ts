import type { Upstream } from '../../src/resources/schemas/upstream.ts';

/** As a plugin's configuration has it. With neither an id nor an upstream, it stands for the route's own. */
export interface WeightedUpstream {
  /** It wins over `upstream`. */
  readonly upstream_id?: string | number;
  readonly upstream?: Upstream;
  /** 1 unless given. */
  readonly weight?: number;
}

/** Upstreams that take requests in turn, by weight. `setup.upstreams` makes one, for `context.sendTo`. */
export interface UpstreamChoice {
  /** Those that get requests; never none. */
  readonly shares: readonly { readonly weight: number }[];
}
