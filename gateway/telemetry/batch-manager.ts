import { setMaxListeners } from 'node:events';
import type { Log } from '../base/log.ts';
import type { Batcher, BatchOptions } from '../sdk/batcher.ts';
import type { MetricFamily } from '../sdk/metrics.ts';
import { type BatchHost, BatchProcessor, type DropReason, type PendingBatches } from './batcher.ts';
import type { Reading } from './metrics/exposition.ts';
import type { MetricStore } from './metrics/store.ts';

/** How long a stopping gateway waits for its collectors. */
export const FLUSH_MS = 5000;
const SUMMARY_MS = 1000;

const PENDING: MetricFamily = {
  name: 'batch_process_entries',
  help: 'Log entries that wait to be sent',
  type: 'gauge',
};
export const DROPPED: MetricFamily = {
  name: 'batch_process_dropped_total',
  help: 'Log entries that were dropped, for a full backlog or a failed delivery',
  type: 'counter',
  essentialLabels: ['reason'],
};

export const TRUNCATED: MetricFamily = {
  name: 'batch_process_truncated_total',
  help: 'Log entries that were shortened to fit a message',
  type: 'counter',
  essentialLabels: ['plugin'],
};

/** All the batchers of one process: what they hold, what they dropped, and their flush at the end. */
export class BatchManager {
  readonly #metrics: MetricStore;
  readonly #log: Log;
  readonly #stop = new AbortController();
  readonly #hosts = new Map<string, BatchHost>();
  readonly #busy = new Set<PendingBatches>();
  /** By name, since the last summary. */
  readonly #turnedAway = new Map<string, number>();
  #summary: NodeJS.Timeout | undefined;

  constructor(metrics: MetricStore, log: Log) {
    this.#metrics = metrics;
    this.#log = log;
    setMaxListeners(0, this.#stop.signal);
  }

  /** The batchers of one `plugin` share a limit on memory. */
  batcher<Entry>(plugin: string, options: BatchOptions<Entry>): Batcher<Entry> {
    const host = this.#hosts.get(plugin) ?? {
      log: this.#log,
      stopping: this.#stop.signal,
      busy: this.#busy,
      pendingBytes: 0,
      countDropped: this.#countDropped,
    };
    this.#hosts.set(plugin, host);
    return new BatchProcessor(options, host);
  }

  readings(): Reading[] {
    return [...this.#busy].map(({ labels, pending }) => ({ family: PENDING, labels, value: pending }));
  }

  async close(): Promise<void> {
    this.#stop.abort();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.all([...this.#busy].map((batcher) => batcher.flush())),
      new Promise((resolve) => (timer = setTimeout(resolve, FLUSH_MS))),
    ]);
    clearTimeout(timer);
    this.#summarise();
    for (const batcher of this.#busy) {
      this.#log.error('stopping with entries unsent', { logger: batcher.labels.name, entries: batcher.pending });
      batcher.abandon();
    }
  }

  readonly #countDropped = (name: string, reason: DropReason, entries: number): void => {
    if (reason === 'backlog') {
      this.#turnedAway.set(name, (this.#turnedAway.get(name) ?? 0) + entries);
      this.#summary ??= setTimeout(() => this.#summarise(), SUMMARY_MS).unref();
    } else this.#metrics.series(DROPPED, { name, reason }).add(entries);
  };

  #summarise(): void {
    clearTimeout(this.#summary);
    this.#summary = undefined;
    for (const [name, entries] of this.#turnedAway) {
      this.#metrics.series(DROPPED, { name, reason: 'backlog' }).add(entries);
      this.#log.error('dropped entries: too many wait to be sent', { logger: name, entries });
    }
    this.#turnedAway.clear();
  }
}
