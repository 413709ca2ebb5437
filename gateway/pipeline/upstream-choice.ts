import type { UpstreamChoice } from '../sdk/upstream-choice.ts';
import { RoundRobin } from '../upstream/balancers/round-robin.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';

export interface UpstreamTarget {
  /** An id is looked up for each request, so that changing an upstream touches none of its users. */
  readonly upstream: CompiledUpstream | string | undefined;
  /** What a request gets if the id names nothing; 502 unless given. */
  readonly statusIfGone?: number;
}

export interface Share extends UpstreamTarget {
  readonly weight: number;
}

const ROUTES_OWN: Share = { upstream: undefined, weight: 1 };

export class UpstreamRotation implements UpstreamChoice {
  readonly shares: readonly Share[];
  /** Those that are written in place, whatever their weight. */
  readonly inline: readonly CompiledUpstream[];
  readonly #rotation: RoundRobin<Share>;

  constructor(shares: readonly Share[]) {
    const weighted = shares.filter(({ weight }) => weight > 0);
    this.shares = weighted.length > 0 ? weighted : [ROUTES_OWN];
    this.inline = shares.flatMap(({ upstream }) => (typeof upstream === 'object' ? upstream : []));
    this.#rotation = new RoundRobin(this.shares);
  }

  next(): Share {
    return this.#rotation.pick(undefined) as Share;
  }
}

/** Where a request goes, given what a plugin has picked for it. */
export function targetOf(picked: UpstreamTarget | undefined, route: UpstreamTarget): UpstreamTarget {
  return picked?.upstream === undefined ? route : picked;
}
