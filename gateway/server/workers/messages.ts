// What the primary and its workers say to each other.

import type { Peer } from '../../http/exchange.ts';
import type { RequestHead } from '../../http/message.ts';
import type { Reply } from '../../http/reply.ts';
import type { RulesUpdate } from '../../rules/rules.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import type { PluginSettings, Settings } from '../../settings/settings.ts';
import type { Pace } from '../../state/shared-state.ts';
import type { News, SharedStateCalls } from '../../state/shared-state-link.ts';
import type { SeriesDelta } from '../../telemetry/metrics/store.ts';
import type { Catch, Taps } from '../../telemetry/tap/capture.ts';
import type { Report, Wanted } from '../../telemetry/telemetry.ts';
import type { HealthNews, HealthReport } from '../../upstream/health/board.ts';

/** An Admin API request that came in on a worker's proxy port. */
export interface RelayedRequest {
  readonly head: Omit<RequestHead, 'headers'>;
  readonly headers: readonly (readonly [string, string])[];
  readonly peer: Peer;
  /** Absent if it is over the limit. */
  readonly body: Uint8Array | undefined;
}

/** Five values for each request: scope, key, limit, window and whether it slides. Flat, as that is quickest to copy. */
export type TakeBatch = (string | number | boolean)[];
/** Two values for each, in the same order: what remains (-1 for a refusal), and the time to the reset. */
export type VerdictBatch = number[];

export type LimitCall =
  | { readonly type: 'pace'; readonly scope: string; readonly key: string; readonly pace: Pace }
  | {
      readonly type: 'occupy';
      readonly scope: string;
      readonly key: string;
      readonly limit: number;
      readonly id: number;
    }
  | { readonly type: 'release'; readonly id: number };
/** The wait or the slot's place; nothing for a refusal. */
export type LimitAnswer = number | undefined;

export interface SharedStateRequest {
  readonly call: keyof SharedStateCalls;
  readonly args: readonly unknown[];
  /** Absent if no answer is wanted. */
  readonly id?: number;
}

/** What a worker acknowledges once it has done it. Those about the rules are sent one at a time. */
export type Task =
  /** After an update's last part, `next` says whether to serve it at once, or to wait for a `swap`. */
  | { readonly type: 'rules'; readonly part: RulesUpdate; readonly next: 'more' | 'apply' | 'prepare' }
  | { readonly type: 'swap' }
  | { readonly type: 'plugins'; readonly plugins: PluginSettings }
  | { readonly type: 'news'; readonly batch: readonly News[] }
  | { readonly type: 'taps'; readonly taps: Taps }
  | { readonly type: 'beat' };

export type ToWorker =
  | {
      readonly type: 'start';
      readonly settings: Settings;
      readonly health: readonly HealthNews[];
      readonly taps: Taps;
    }
  /** It has all of the rules, and may open its ports. */
  | { readonly type: 'serve' }
  | { readonly type: 'task'; readonly id: number; readonly task: Task }
  | { readonly type: 'health'; readonly news: HealthNews }
  | { readonly type: 'verdicts'; readonly batch: VerdictBatch }
  | { readonly type: 'limits'; readonly answers: readonly LimitAnswer[] }
  | { readonly type: 'sharedState'; readonly id: number; readonly answer: unknown }
  | { readonly type: 'admin-reply'; readonly id: number; readonly reply: Reply }
  | { readonly type: 'collect'; readonly id: number; readonly wanted: Wanted }
  | { readonly type: 'merged'; readonly id: number }
  | { readonly type: 'scraped'; readonly id: number; readonly piece: Uint8Array; readonly isLast: boolean }
  | { readonly type: 'node'; readonly id: number; readonly facts: NodeFacts }
  | { readonly type: 'stop'; readonly drainMs: number };

export type ToPrimary =
  | { readonly type: 'loaded' }
  | { readonly type: 'serving' }
  | { readonly type: 'failed'; readonly cause: string }
  | { readonly type: 'done'; readonly id: number }
  | { readonly type: 'health'; readonly report: HealthReport }
  | { readonly type: 'sharedState'; readonly requests: readonly SharedStateRequest[] }
  | { readonly type: 'take'; readonly batch: TakeBatch }
  | { readonly type: 'limits'; readonly calls: readonly LimitCall[] }
  /** Some of a report's many series, ahead of it. */
  | { readonly type: 'series'; readonly id: number; readonly series: readonly SeriesDelta[] }
  /** Without an id, its last one. */
  | { readonly type: 'report'; readonly id?: number; readonly report: Report }
  | { readonly type: 'caught'; readonly catches: readonly Catch[] }
  | { readonly type: 'scrape'; readonly id: number }
  | { readonly type: 'node'; readonly id: number }
  | { readonly type: 'admin'; readonly id: number; readonly request: RelayedRequest };
