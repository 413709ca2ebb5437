import type { Log } from '../base/log.ts';
import type { Listener } from '../http/listener.ts';
import type { Context } from '../pipeline/context.ts';
import type { RequestObserver } from '../pipeline/flow.ts';
import type { NodeFacts } from '../sdk/node-facts.ts';
import type { AccessLogSettings } from './access-log.ts';
import { AccessLog } from './access-log.ts';
import { BatchManager } from './batch-manager.ts';
import { type FailureGroup, FailureMeter } from './failures/meter.ts';
import type { Reading } from './metrics/exposition.ts';
import { METRIC_ERRORS, MetricStore, type SeriesDelta } from './metrics/store.ts';
import { CONNECTIONS, REQUESTS } from './metrics/traffic-families.ts';
import { OverloadMeter } from './overload-meter.ts';
import { NameRedactor } from './redactor.ts';
import { StreamMeter } from './stream-meter.ts';
import { type Catch, TapCapture } from './tap/capture.ts';
import { type Beat, TrafficMeter } from './traffic/meter.ts';
import { type Tally, UsageMeter } from './usage/meter.ts';

/** The way to the one process that sums up the machine's telemetry. */
export interface TelemetrySink {
  /** The whole machine's metrics, in Prometheus's text format. */
  scrape(): Promise<Buffer>;
  node(): Promise<NodeFacts>;
  deliver(catches: Catch[]): void;
}

/** What a process has counted since its last report. */
export interface Report {
  readonly usage: readonly Tally[];
  readonly series: readonly SeriesDelta[];
  readonly readings: readonly Reading[];
  readonly beat: Beat;
  readonly failures: readonly FailureGroup[];
}

/** What a report has besides what every report has. */
export interface Wanted {
  readonly metrics: boolean;
}

export interface TelemetrySettings {
  readonly metricPrefix: string;
  readonly maxSeries: number;
  /** How long usage is kept; absent if it is not counted. */
  readonly usageDays: number | undefined;
  readonly accessLog: AccessLogSettings | undefined;
}

/** What one process notes of its requests. */
export class Telemetry implements RequestObserver {
  readonly redactor = new NameRedactor();
  readonly traffic = new TrafficMeter();
  readonly failures = new FailureMeter(this.redactor);
  readonly metrics: MetricStore;
  readonly batches: BatchManager;
  readonly streams: StreamMeter;
  readonly tap: TapCapture;
  readonly usage: UsageMeter | undefined;
  readonly sink: TelemetrySink;
  /** Those that speak HTTP. */
  readonly listeners: Listener[] = [];
  readonly #accessLog: AccessLog | undefined;
  readonly #overload: OverloadMeter;
  #started = 0;
  #ended = 0;
  #counted = { requests: 0, connections: 0 };

  constructor(settings: TelemetrySettings, sink: TelemetrySink, exists: (key: string) => boolean, log: Log) {
    this.sink = sink;
    this.metrics = new MetricStore(settings.maxSeries, exists);
    this.batches = new BatchManager(this.metrics, log);
    this.streams = new StreamMeter(this.metrics);
    this.#overload = new OverloadMeter(this.metrics, log);
    this.tap = new TapCapture(this.redactor, sink.deliver);
    this.usage = settings.usageDays === undefined ? undefined : new UsageMeter();
    this.#accessLog = settings.accessLog && new AccessLog(settings.accessLog, this.batches, this.redactor);
  }

  onStart(context: Context): void {
    this.#started++;
    if (this.tap.isActive) context.originalHeaders = context.headers.entries();
  }

  onEnd(context: Context): void {
    this.#ended++;
    if (context.overload) this.#overload.count(context.overload);
    this.usage?.count(context);
    this.#accessLog?.write(context);
    if (this.tap.isActive) this.tap.record(context);
    this.traffic.count(context);
    this.failures.count(context);
  }

  get inFlight(): number {
    return this.#started - this.#ended;
  }

  /** Brings the totals in `metrics` up to date, and gives the values that hold only now. */
  read(): Reading[] {
    const total = (count: (listener: Listener) => number): number =>
      this.listeners.reduce((sum, listener) => sum + count(listener), 0);
    const [before, now] = [this.#counted, { requests: this.#started, connections: total(({ accepted }) => accepted) }];
    this.#counted = now;
    this.metrics.series(METRIC_ERRORS);
    this.metrics.series(REQUESTS).add(now.requests - before.requests);
    for (const state of ['accepted', 'handled'])
      this.metrics.series(CONNECTIONS, { state }).add(now.connections - before.connections);

    const [active, writing] = [total(({ open }) => open), this.inFlight];
    const states = { active, reading: 0, writing, waiting: Math.max(0, active - writing) };
    return [
      ...Object.entries(states).map(([state, value]) => ({ family: CONNECTIONS, labels: { state }, value })),
      ...this.batches.readings(),
      ...this.streams.readings(),
      ...(this.listeners.length > 0 ? this.#overload.readings() : []),
    ];
  }

  /** For a worker. */
  report({ metrics }: Wanted): Report {
    return {
      readings: metrics ? this.read() : [],
      series: metrics ? this.metrics.drain() : [],
      usage: this.usage?.drain() ?? [],
      beat: this.traffic.drain(),
      failures: this.failures.drain(),
    };
  }

  close(): Promise<void> {
    this.tap.flush();
    return this.batches.close();
  }
}
