export interface MetricFamily {
  /** Without the prefix. */
  readonly name: string;
  readonly help: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  /** A histogram's upper bounds, ascending. */
  readonly buckets?: readonly number[];
  /** The labels that keep their values in the series that takes what is over the cap. */
  readonly essentialLabels?: readonly string[];
  /** A series that has not changed for this long is dropped. */
  readonly expireMs?: number;
}

export type Labels = Readonly<Record<string, string>>;

export interface SeriesName {
  readonly family: MetricFamily;
  readonly labels: Labels;
  /** The keys of the objects that it is about, such as `routes/1`. It goes when one of them does. */
  readonly owners: readonly string[];
}

/** One family's value for one set of labels. Look it up once, and keep it. */
export interface Series {
  readonly name: SeriesName;
  /** Whether it stands for all the series that were over the cap. */
  readonly isOverflow: boolean;
  /** The count; for a histogram also the sum, and then each bucket's own count. */
  readonly values: Float64Array;
  /** When the count was first seen as it is. */
  lastSeen: { count: number; at: number };
  add(amount: number): void;
  /** For a histogram. */
  observe(value: number): void;
}

export interface Metrics {
  /** Changes when a series is dropped. Whoever has kept one must then ask again. */
  generation: number;
  /** `owners` are the keys of the objects that it is about, such as `routes/1`. It goes when one of them does. */
  series(family: MetricFamily, labels?: Labels, owners?: readonly string[]): Series;
}
