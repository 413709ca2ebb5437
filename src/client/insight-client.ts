import type { Cluster } from '../insight/cluster.ts';
import type { ExplainRequest, Explanation } from '../insight/explanation.ts';
import type { Finding } from '../insight/findings.ts';
import type { HistoryEntry, HistoryQuery, UndoResult } from '../insight/history.ts';
import type { LogEvent, LogQuery } from '../insight/log.ts';
import type { ReplayReport, ReplayRequest } from '../insight/replay.ts';
import type { TapEvent, TapFilter } from '../insight/tap.ts';
import type { Failure, FailureQuery, RecentTraffic, TrafficKind, Trend } from '../insight/traffic.ts';
import type { UsageQuery, UsageReport } from '../insight/usage.ts';
import type { ChainLink, WatchEvent } from '../insight/watch.ts';
import type { Transport } from './transport.ts';
import { BULK_TIMEOUT_MS } from './transport.ts';

/** What only gw offers. Against another server, each call fails with the code NEEDS_GW. */
export class InsightClient {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  explain(request: ExplainRequest): Promise<Explanation> {
    return this.#post('explain', request);
  }

  /** Resolves once the gateway is capturing. The events end when it stops, or `signal` is aborted. */
  tap(filter: TapFilter, signal?: AbortSignal): Promise<AsyncIterable<TapEvent>> {
    return this.#transport.stream({ method: 'GET', path: insightPath('tap', filter), signal });
  }

  /** The rules, and then their changes, the traffic and the nodes' health, until the gateway stops. */
  watch(signal?: AbortSignal): Promise<AsyncIterable<WatchEvent>> {
    return this.#transport.stream({ method: 'GET', path: '/gw/watch', signal });
  }

  /** The last ten seconds, with the objects of one kind if that is given. */
  traffic(kind?: TrafficKind): Promise<RecentTraffic> {
    return this.#get('traffic', { kind });
  }

  /** The last hour, of one object or of the whole gateway. */
  trend(object?: { readonly kind: TrafficKind; readonly id: string }): Promise<Trend> {
    return this.#get('trend', { kind: object?.kind, id: object?.id });
  }

  /** The latest first. */
  async failures(query: FailureQuery = {}): Promise<Failure[]> {
    return (await this.#get<{ list: Failure[] }>('failures', query)).list;
  }

  /** It needs an admin's key. */
  logs(query: LogQuery = {}, signal?: AbortSignal): Promise<AsyncIterable<LogEvent>> {
    return this.#transport.stream({ method: 'GET', path: insightPath('logs', query), signal });
  }

  cluster(): Promise<Cluster> {
    return this.#get('cluster');
  }

  async chain(route: string): Promise<ChainLink[]> {
    return (await this.#get<{ plugins: ChainLink[] }>('chain', { route })).plugins;
  }

  async history(query: HistoryQuery): Promise<HistoryEntry[]> {
    return (await this.#get<{ list: HistoryEntry[] }>('history', query)).list;
  }

  revision(revision: number, query: Pick<HistoryQuery, 'show_secrets'> = {}): Promise<HistoryEntry> {
    return this.#get(`history/${revision}`, query);
  }

  undo(revision: number | undefined, { dryRun = false } = {}): Promise<UndoResult> {
    return this.#post('undo', { revision, dry_run: dryRun });
  }

  async doctor(): Promise<Finding[]> {
    return (await this.#get<{ findings: Finding[] }>('doctor')).findings;
  }

  replay(request: ReplayRequest): Promise<ReplayReport> {
    return this.#post('replay', request, BULK_TIMEOUT_MS);
  }

  usage(query: UsageQuery): Promise<UsageReport> {
    return this.#get('usage', query, BULK_TIMEOUT_MS);
  }

  async #get<Body>(name: string, query: object = {}, timeoutMs?: number): Promise<Body> {
    return (await this.#transport.send<Body>({ method: 'GET', path: insightPath(name, query), timeoutMs })).body;
  }

  async #post<Body>(name: string, body: object, timeoutMs?: number): Promise<Body> {
    return (await this.#transport.send<Body>({ method: 'POST', path: `/gw/${name}`, body, timeoutMs })).body;
  }
}

export function insightPath(name: string, query: object): string {
  const given = Object.entries(query).flatMap(([key, value]): [string, string][] =>
    value === undefined ? [] : [[key, String(value)]],
  );
  return `/gw/${name}${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`;
}
