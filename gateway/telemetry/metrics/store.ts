// Counters and histograms, cheap enough for every request: a series is looked up once, and then only added to.

import { runInSlices, type Work } from '../../base/time-slices.ts';
import type { Labels, MetricFamily, Metrics, Series, SeriesName } from '../../sdk/metrics.ts';

/** What a worker has counted in one series since it last said. */
export type SeriesDelta = SeriesName & { readonly values: readonly number[] };

const OVERFLOW_LABEL = '__overflow__';
export const DEFAULT_MAX_SERIES = 50_000;
const MAX_LABEL_LENGTH = 256;
const PRUNE_PAUSE_MS = 5000;
const NO_BUCKETS: readonly number[] = [];

export const METRIC_ERRORS: MetricFamily = {
  name: 'nginx_metric_errors_total',
  help: 'Times that a value went to an overflow series, since there were too many series',
  type: 'counter',
};

export class StoredSeries implements Series {
  readonly name: SeriesName;
  readonly isOverflow: boolean;
  readonly values: Float64Array;
  lastSeen = { count: -1, at: 0 };
  readonly #buckets: readonly number[];

  constructor(name: SeriesName, isOverflow: boolean) {
    const { buckets } = name.family;
    this.name = name;
    this.isOverflow = isOverflow;
    this.#buckets = buckets ?? NO_BUCKETS;
    this.values = new Float64Array(buckets ? buckets.length + 2 : 1);
  }

  add(amount: number): void {
    (this.values[0] as number) += amount;
  }

  observe(value: number): void {
    const { values } = this;
    const buckets = this.#buckets;
    let index = 0;
    while (index < buckets.length && value > (buckets[index] as number)) index++;
    (values[0] as number)++;
    (values[1] as number) += value;
    if (index < buckets.length) (values[index + 2] as number)++;
  }
}

/** The series of one process. In a primary with workers, the sum of theirs. */
export class MetricStore implements Metrics {
  generation = 0;
  /** By family name, then by the text of the labels. */
  readonly families = new Map<string, Map<string, StoredSeries>>();
  readonly #maxSeries: number;
  readonly #exists: (key: string) => boolean;
  #size = 0;
  #prunedAt = Number.NEGATIVE_INFINITY;

  constructor(maxSeries: number, exists: (key: string) => boolean) {
    this.#maxSeries = maxSeries;
    this.#exists = exists;
  }

  series(family: MetricFamily, labels: Labels = {}, owners: readonly string[] = []): StoredSeries {
    const text = formatLabels(labels);
    const known = this.families.get(family.name)?.get(text);
    if (known) return known;
    if (this.#size >= this.#maxSeries && performance.now() - this.#prunedAt > PRUNE_PAUSE_MS)
      void runInSlices(this.pruning());
    const isEssential = (name: string): boolean => family.essentialLabels?.includes(name) === true;
    if (this.#size < this.#maxSeries || Object.keys(labels).every(isEssential))
      return this.#create(text, { family, labels, owners }, false);

    this.series(METRIC_ERRORS).add(1);
    const folded = Object.fromEntries(
      Object.entries(labels).map(([name, value]) => [name, isEssential(name) ? value : OVERFLOW_LABEL]),
    );
    const foldedText = formatLabels(folded);
    return (
      this.families.get(family.name)?.get(foldedText) ??
      this.#create(foldedText, { family, labels: folded, owners: [] }, true)
    );
  }

  /** Drops the series of deleted objects, and those that have expired. */
  *pruning(): Work {
    const now = performance.now();
    this.#prunedAt = now;
    for (const all of this.families.values()) {
      for (const [text, series] of all) {
        const { family, owners } = series.name;
        const count = series.values[0] as number;
        if (count !== series.lastSeen.count) series.lastSeen = { count, at: now };
        if (now - series.lastSeen.at > (family.expireMs || Number.POSITIVE_INFINITY) || !owners.every(this.#exists))
          this.#drop(all, text);
        yield;
      }
    }
  }

  /** Gives what was counted since the last call. The primary keeps the sums, so they outlive a worker. */
  drain(): SeriesDelta[] {
    return [...this.deltas()];
  }

  /** Drains one series at each step. */
  *deltas(): Generator<SeriesDelta> {
    for (const all of this.families.values()) {
      for (const [text, { name, values }] of all) {
        if (values[0] === 0) this.#drop(all, text);
        else {
          const delta = { ...name, values: [...values] };
          values.fill(0);
          yield delta;
        }
      }
    }
  }

  merge(deltas: readonly SeriesDelta[]): void {
    for (const { family, labels, owners, values } of deltas) {
      const sums = this.series(family, labels, owners).values;
      for (const [index, value] of values.entries()) (sums[index] as number) += value;
    }
  }

  #create(text: string, { family, labels, owners }: SeriesName, isOverflow: boolean): StoredSeries {
    // A label may be a slice of a request's head, all of which it would keep alive.
    const series = new StoredSeries(
      { family, labels: JSON.parse(JSON.stringify(labels, shorten)), owners },
      isOverflow,
    );
    const all = this.families.get(family.name) ?? new Map<string, StoredSeries>();
    this.families.set(family.name, all.set(text, series));
    this.#size++;
    return series;
  }

  #drop(all: Map<string, StoredSeries>, text: string): void {
    all.delete(text);
    this.#size--;
    this.generation++;
  }
}

function shorten(_name: string, value: unknown): unknown {
  return typeof value === 'string' ? value.slice(0, MAX_LABEL_LENGTH) : value;
}

/** As Prometheus's text format has them, without the braces. */
export function formatLabels(labels: Labels): string {
  const quote = (value: string): string =>
    value
      .slice(0, MAX_LABEL_LENGTH)
      .replace(/[\\"\n]/g, (char) => (char === '\n' ? '\\n' : `\\${char}`))
      .replace(/\p{Surrogate}/gu, '\ufffd');
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${quote(value)}"`)
    .join(',');
}
