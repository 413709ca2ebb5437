import type { Log } from '../base/log.ts';
import { byteBudget } from '../base/overload/byte-budget.ts';
import type { Overloaded, OverloadReason } from '../base/overload/overloaded.ts';
import { throttledLog } from '../base/throttled-log.ts';
import type { MetricFamily } from '../sdk/metrics.ts';
import type { Reading } from './metrics/exposition.ts';
import type { MetricStore } from './metrics/store.ts';

export const SHED: MetricFamily = {
  name: 'overload_refusals_total',
  help: 'Requests that were refused since the gateway had no room for them',
  type: 'counter',
  essentialLabels: ['reason'],
};
const BUFFERED: MetricFamily = { name: 'buffered_bytes', help: 'Bytes that requests hold in memory', type: 'gauge' };
const BUDGET: MetricFamily = { name: 'buffered_bytes_limit', help: 'The most that they may hold', type: 'gauge' };

/** Tells the metrics and the log of the requests that a process had no room for. */
export class OverloadMeter {
  readonly #metrics: MetricStore;
  readonly #log: Log;
  readonly #warnings: Partial<Record<OverloadReason, ReturnType<typeof throttledLog>>> = {};

  constructor(metrics: MetricStore, log: Log) {
    this.#metrics = metrics;
    this.#log = log;
  }

  count({ reason, message }: Overloaded): void {
    this.#metrics.series(SHED, { reason }).add(1);
    this.#warnings[reason] ??= throttledLog(this.#log.warn, 'the gateway is overloaded, and refuses requests');
    this.#warnings[reason]({ reason, cause: message });
  }

  readings(): Reading[] {
    return [
      { family: BUFFERED, labels: {}, value: byteBudget.held },
      { family: BUDGET, labels: {}, value: byteBudget.limit },
    ];
  }
}
