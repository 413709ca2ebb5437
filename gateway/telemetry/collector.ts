import type { Log } from '../base/log.ts';
import type { Labels, MetricFamily } from '../sdk/metrics.ts';
import { CONNECTION_STATES, type Traffic } from '../sdk/node-facts.ts';
import { expose, type Reading } from './metrics/exposition.ts';
import { CONNECTIONS, REQUESTS } from './metrics/traffic-families.ts';
import type { Taps } from './tap/capture.ts';
import { TapHub } from './tap/hub.ts';
import type { Report, Telemetry, TelemetrySettings, Wanted } from './telemetry.ts';
import { UsageLedger } from './usage/ledger.ts';
import { pulseOf } from './watch/pulse-meter.ts';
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
  /** Absent if usage is not counted. */
  readonly ledger: UsageLedger | undefined;
  workers: Reporters | undefined;
  readonly #own: Telemetry;
  readonly #prefix: string;
  readonly #gatewayReadings: () => Reading[];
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
    this.#prefix = telemetry.metricPrefix;
    this.#gatewayReadings = gatewayReadings;
    this.ledger = telemetry.usageDays === undefined ? undefined : new UsageLedger(dataDir, telemetry.usageDays, log);
    this.taps = new TapHub(async (taps) => {
      own.tap.follow(taps);
      await this.workers?.followTaps(taps);
    });
  }

  take({ usage, series, beat }: Report): void {
    if (beat) this.#own.pulse.merge(beat);
    this.ledger?.add(usage);
    this.#own.metrics.merge(series);
  }

  /** Takes in what every process has counted, and gives the workers' readings. */
  async gather(withMetrics: boolean): Promise<Reading[]> {
    this.ledger?.add(this.#own.usage?.drain() ?? []);
    const pulse = this.watchers.count > 0;
    this.#own.pulse.isActive = pulse;
    const reports = await this.workers?.askForReports({ metrics: withMetrics, pulse });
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

  async #tick(): Promise<void> {
    await this.gather(false);
    const beat = this.#own.pulse.drain();
    if (this.watchers.count > 0) this.watchers.pulse(pulseOf(beat));
  }
}
