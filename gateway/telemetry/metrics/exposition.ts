// Prometheus's text format.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { formatLabels, type Labels, type MetricFamily, type MetricStore } from './store.ts';

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
/** Requests get a turn after this much text. */
const SLICE_LENGTH = 256 * 1024;

/** A value as it is now. Readings with the same labels add up. */
export interface Reading {
  readonly family: MetricFamily;
  readonly labels: Labels;
  readonly value: number;
}

type Samples = Map<string, readonly number[]>;

export async function expose(store: MetricStore, readings: readonly Reading[], prefix: string): Promise<Buffer> {
  const slices: Buffer[] = [];
  let text = '';
  for (const { family, samples } of snapshot(store, readings)) {
    const name = prefix + family.name;
    text += `# HELP ${name} ${family.help}\n# TYPE ${name} ${family.type}\n`;
    for (const [labels, values] of samples) {
      text += family.buckets ? histogram(name, labels, family.buckets, values) : line(name, labels, values[0]);
      if (text.length < SLICE_LENGTH) continue;
      slices.push(Buffer.from(text));
      text = '';
      await nextTurn();
    }
  }
  return Buffer.concat([...slices, Buffer.from(text)]);
}

function snapshot(store: MetricStore, readings: readonly Reading[]): { family: MetricFamily; samples: Samples }[] {
  const families = new Map<string, { family: MetricFamily; samples: Samples }>();
  function samplesOf(family: MetricFamily): Samples {
    const entry = families.get(family.name) ?? { family, samples: new Map() };
    families.set(family.name, entry);
    return entry.samples;
  }
  for (const all of store.families.values()) {
    for (const [labels, { name, values }] of all) samplesOf(name.family).set(labels, Array.from(values));
  }
  for (const { family, labels, value } of readings) {
    const [samples, text] = [samplesOf(family), formatLabels(labels)];
    samples.set(text, [(samples.get(text)?.[0] ?? 0) + value]);
  }
  return [...families.values()].sort((a, b) => (a.family.name < b.family.name ? -1 : 1));
}

function line(name: string, labels: string, value = 0): string {
  return labels === '' ? `${name} ${value}\n` : `${name}{${labels}} ${value}\n`;
}

function histogram(name: string, labels: string, buckets: readonly number[], values: readonly number[]): string {
  const [count, sum = 0] = values;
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
