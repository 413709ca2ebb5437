// All that is known of one object: what `gw KIND describe -o json` prints.
import type { JsonObject } from '../json.ts';
import type { ResourceRef } from '../resources/keys.ts';
import type { Finding } from './findings.ts';
import type { Failure, Figures, TrendPoint } from './traffic.ts';

export interface RelatedObject extends ResourceRef {
  readonly exists: boolean;
  /** Its name, and its paths or nodes. */
  readonly summary: string;
}

export interface EffectivePlugin {
  readonly name: string;
  readonly priority: number;
  /** The key of the object whose settings count. */
  readonly source: string;
  /** The keys of the objects whose settings give way. */
  readonly overrides: readonly string[];
  readonly enabled: boolean;
  /** As `source` has them. */
  readonly settings?: unknown;
}

export interface DescribedNode {
  readonly address: string;
  readonly weight: number;
  /** The health checks' verdict. */
  readonly health?: string;
  /** The tries that failed in the last ten seconds, and what the latest met. */
  readonly failed_tries?: number;
  readonly last_error?: string;
}

export interface DescribedUpstream {
  /** The key of the object that it is written in. */
  readonly source: string;
  readonly type: string;
  readonly scheme: string;
  readonly has_checks: boolean;
  /** The service whose nodes are discovered. */
  readonly service_name?: string;
  readonly nodes: readonly DescribedNode[];
}

export interface DescribedTraffic {
  readonly now: Figures & { readonly seconds: number };
  /** The sum of `minutes`. */
  readonly hour: Figures;
  readonly minutes: readonly TrendPoint[];
}

/** A part is absent if the kind has no such thing, or if it is in `unavailable`. */
export interface Description extends ResourceRef {
  readonly object: JsonObject;
  readonly uses: readonly RelatedObject[];
  readonly used_by?: readonly RelatedObject[];
  /** In the order that they run. */
  readonly plugins?: readonly EffectivePlugin[];
  readonly upstream?: DescribedUpstream;
  /** Of an `ssl`: when the first of its certificates expires. */
  readonly expires?: string;
  readonly traffic?: DescribedTraffic;
  readonly failures?: readonly Failure[];
  /** About it, about the objects that it uses, and about the requests that fail because of it. */
  readonly findings?: readonly Finding[];
  /** The parts that the server did not give, each with the reason. */
  readonly unavailable?: Partial<Record<'health' | 'traffic' | 'failures' | 'findings', string>>;
}
