// Prometheus's text format.
import { each, joined, runInSlices, type Work } from '../../base/time-slices.ts';
import type { Labels, MetricFamily } from '../../sdk/metrics.ts';
import { formatLabels, type MetricStore } from './store.ts';

export const DEFAULT_METRICS_PATH = '/apisix/prometheus/metrics';
export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
const PIECE_LENGTH = 64 * 1024;

/** A value as it is now. Readings with the same labels add up. */
export interface Reading {
  readonly family: MetricFamily;
  readonly labels: Labels;
  readonly value: number;
}

type Samples = Map<string, ArrayLike<number>>;

export function expose(store: MetricStore, readings: readonly Reading[], prefix: string): Promise<Buffer> {
  return runInSlices(exposition(store, readings, prefix));
}

function* exposition(store: MetricStore, readings: readonly Reading[], prefix: string): Work<Buffer> {
  yield* store.pruning();
  const pieces: Buffer[] = [];
  let text = '';
  for (const { family, samples } of yield* gather(store, readings)) {
    const name = prefix + family.name;
    text += `# HELP ${name} ${family.help}\n# TYPE ${name} ${family.type}\n`;
    for (const [labels, values] of samples) {
      text += family.buckets ? histogram(name, labels, family.buckets, values) : line(name, labels, values[0]);
      if (text.length < PIECE_LENGTH) continue;
      pieces.push(Buffer.from(text));
      text = '';
      yield;
    }
  }
  return yield* joined([...pieces, Buffer.from(text)]);
}

/** A series' values are not copied: each is written in one step, and so agrees with itself. */
function* gather(store: MetricStore, readings: readonly Reading[]): Work<{ family: MetricFamily; samples: Samples }[]> {
  const families = new Map<string, { family: MetricFamily; samples: Samples }>();
  function samplesOf(family: MetricFamily): Samples {
    const entry = families.get(family.name) ?? { family, samples: new Map() };
    families.set(family.name, entry);
    return entry.samples;
  }
  for (const all of store.families.values())
    yield* each(all, ([labels, { name, values }]) => samplesOf(name.family).set(labels, values));
  yield* each(readings, ({ family, labels, value }) => {
    const [samples, text] = [samplesOf(family), formatLabels(labels)];
    samples.set(text, [(samples.get(text)?.[0] ?? 0) + value]);
  });
  return [...families.values()].sort((a, b) => (a.family.name < b.family.name ? -1 : 1));
}

function line(name: string, labels: string, value = 0): string {
  return labels === '' ? `${name} ${value}\n` : `${name}{${labels}} ${value}\n`;
}

function histogram(name: string, labels: string, buckets: readonly number[], values: ArrayLike<number>): string {
  const [count, sum = 0] = [values[0], values[1]];
  const start = `${name}_bucket{${labels}${labels === '' ? '' : ','}le="`;
  let text = '';
  let below = 0;
  for (const [index, bound] of buckets.entries()) {
    below += values[index + 2] as number;
    text += `${start}${bound}"} ${below}\n`;
  }
  const rounded = Math.round(sum * 1000) / 1000;
  return `${text}${start}+Inf"} ${count}\n${line(`${name}_sum`, labels, rounded)}${line(`${name}_count`, labels, count)}`;
}
