import type { Log } from '../base/log.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import type { Labels, MetricFamily } from '../sdk/metrics.ts';
import { CONNECTION_STATES, type Traffic } from '../sdk/node-facts.ts';
import { ChangeTimes } from './change-times.ts';
import { FailureLog } from './failures/log.ts';
import type { FailureGroup } from './failures/meter.ts';
import { Recoveries } from './failures/recoveries.ts';
import { expose, type Reading } from './metrics/exposition.ts';
import { CONNECTIONS, REQUESTS } from './metrics/traffic-families.ts';
import type { Taps } from './tap/capture.ts';
import { TapHub } from './tap/hub.ts';
import type { Report, Telemetry, TelemetrySettings, Wanted } from './telemetry.ts';
import { TrafficHistory } from './traffic/history.ts';
import { UsageLedger } from './usage/ledger.ts';
import { pulseOf } from './watch/pulse.ts';
import type { Watchers } from './watch/watchers.ts';

const GATHER_MS = 1000;

export interface Reporters {
  /** Resolves to the reports that came in time. Every report also goes to `Collector.take`, however late. */
  askForReports(wanted: Wanted): Promise<Report[]>;
  followTaps(taps: Taps): Promise<void>;
}

/** Sums up the telemetry of the primary and its workers. */
export class Collector {
  readonly taps: TapHub;
  readonly watchers: Watchers;
  readonly history: TrafficHistory;
  readonly failures = new FailureLog();
  readonly recoveries: Recoveries;
  readonly changes = new ChangeTimes();
  /** Absent if usage is not counted. */
  readonly ledger: UsageLedger | undefined;
  workers: Reporters | undefined;
  readonly #own: Telemetry;
  readonly #prefix: string;
  readonly #gatewayReadings: () => Reading[];
  readonly #seconds = new SerialQueue();
  readonly #timer = setInterval(() => void this.#tick(), GATHER_MS).unref();

  constructor(
    telemetry: TelemetrySettings,
    dataDir: string,
    own: Telemetry,
    gatewayReadings: () => Reading[],
    watchers: Watchers,
    log: Log,
  ) {
    this.watchers = watchers;
    this.#own = own;
    this.history = new TrafficHistory(own.traffic);
    this.recoveries = new Recoveries(own.traffic);
    this.#prefix = telemetry.metricPrefix;
    this.#gatewayReadings = gatewayReadings;
    this.ledger = telemetry.usageDays === undefined ? undefined : new UsageLedger(dataDir, telemetry.usageDays, log);
    this.taps = new TapHub(async (taps) => {
      own.tap.follow(taps);
      await this.workers?.followTaps(taps);
    });
  }

  take({ usage, series, beat, failures }: Report): void {
    this.#own.traffic.merge(beat);
    this.#takeFailures(failures);
    this.ledger?.add(usage);
    this.#own.metrics.merge(series);
  }

  /** Takes in what every process has counted, and gives the workers' readings. */
  async gather(withMetrics: boolean): Promise<Reading[]> {
    this.ledger?.add(this.#own.usage?.drain() ?? []);
    this.#takeFailures(this.#own.failures.drain());
    const reports = await this.workers?.askForReports({ metrics: withMetrics });
    return reports?.flatMap(({ readings }) => readings) ?? [];
  }

  async scrape(): Promise<Buffer> {
    const readings = [...(await this.gather(true)), ...this.#own.read(), ...this.#gatewayReadings()];
    return expose(this.#own.metrics, readings, this.#prefix);
  }

  async traffic(): Promise<Traffic> {
    const readings = [...(await this.gather(true)), ...this.#own.read()];
    const total = (family: MetricFamily, labels?: Labels): number =>
      this.#own.metrics.series(family, labels).values[0] ?? 0;
    const now = (state: string): number =>
      readings
        .filter(({ family, labels }) => family.name === CONNECTIONS.name && labels.state === state)
        .reduce((sum, { value }) => sum + value, 0);
    const connections = CONNECTION_STATES.map((state) => [
      state,
      state === 'accepted' || state === 'handled' ? total(CONNECTIONS, { state }) : now(state),
    ]);
    return { requests: total(REQUESTS), connections: Object.fromEntries(connections) };
  }

  /** Call it once the traffic has stopped. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.gather(false);
    await this.ledger?.close();
  }

  #takeFailures(groups: readonly FailureGroup[]): void {
    this.failures.add(groups);
    this.recoveries.noteFaults(groups);
  }

  async #tick(): Promise<void> {
    await this.gather(false);
    const beat = await this.#seconds.run(() => {
      this.recoveries.endSecond();
      return this.history.endSecond();
    });
    if (this.watchers.count > 0) this.watchers.pulse(pulseOf(beat));
  }
}
