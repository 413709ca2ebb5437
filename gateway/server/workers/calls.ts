// What the primary and its workers ask of each other. A new call is a method here, and its handler at the other end.

import type { Peer } from '../../http/exchange.ts';
import type { RequestHead } from '../../http/message.ts';
import type { Reply } from '../../http/reply.ts';
import type { RulesUpdate } from '../../rules/rules.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import type { PluginSettings, Settings } from '../../settings/settings.ts';
import type { Pace } from '../../state/shared-state.ts';
import type { News, SharedStateCalls } from '../../state/shared-state-link.ts';
import type { KeptLine } from '../../telemetry/log-tail.ts';
import type { SeriesDelta } from '../../telemetry/metrics/store.ts';
import type { Catch, Taps } from '../../telemetry/tap/capture.ts';
import type { Report, Wanted } from '../../telemetry/telemetry.ts';
import type { DiscoveryNews, ServiceQuery } from '../../upstream/discovery/board.ts';
import type { ServiceNodes } from '../../upstream/discovery/provider.ts';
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

export interface CounterCalls {
  take(batch: TakeBatch): VerdictBatch;
  /** The wait; nothing for a refusal. */
  pace(scope: string, key: string, pace: Pace): number | undefined;
  /** The slot's place; nothing for a refusal. */
  occupy(slot: number, scope: string, key: string, limit: number): number | undefined;
  release(slot: number): void;
}

/** What the primary answers. */
export interface PrimaryCalls extends CounterCalls, SharedStateCalls {
  /** The worker's first call. */
  loaded(): void;
  reportHealth(report: HealthReport): void;
  discover(query: ServiceQuery): Promise<ServiceNodes>;
  /** Some of a report's many series, ahead of it. */
  mergeSeries(series: readonly SeriesDelta[]): void;
  lastReport(report: Report): void;
  deliver(catches: readonly Catch[]): void;
  keepLogLine(line: KeptLine): void;
  /** The text goes to `scraped`, in pieces, before this resolves. */
  scrape(id: number): Promise<void>;
  node(): Promise<NodeFacts>;
  admin(request: RelayedRequest): Promise<Reply>;
}

/** What a worker answers. `start` and the calls about rules and plugins are made one at a time. */
export interface WorkerCalls {
  start(settings: Settings, health: readonly HealthNews[], taps: Taps): Promise<void>;
  /** After an update's last part, `next` says whether to serve it at once, or to wait for `swapRules`. */
  takeRules(part: RulesUpdate, next: 'more' | 'apply' | 'prepare'): Promise<void>;
  swapRules(): void;
  installPlugins(plugins: PluginSettings): Promise<void>;
  /** Opens the ports. */
  serve(): Promise<void>;
  hear(batch: readonly News[]): void;
  postHealth(news: HealthNews): void;
  postNodes(news: DiscoveryNews): void;
  followTaps(taps: Taps): void;
  report(wanted: Wanted): Report | Promise<Report>;
  scraped(id: number, piece: Uint8Array): void;
  beat(): void;
  stop(drainMs: number): Promise<void>;
}
