// An object in a few words, for lists and for searches. Each is worked out once.
import type { LiveRule } from '../../src/insight/apply.ts';
import { cellsOf } from '../../src/resources/columns.ts';

export interface Summary {
  readonly cells: readonly string[];
  /** What a filter looks in. */
  readonly text: string;
}

const summaries = new WeakMap<LiveRule, Summary>();

export function summaryOf(rule: LiveRule): Summary {
  const known = summaries.get(rule);
  if (known) return known;
  const { kind, id, value } = rule;
  const cells = [id, ...cellsOf(kind, value)];
  const labels = Object.entries(value.labels ?? {}).map((label) => label.join('='));
  const summary = { cells, text: [...cells, value.desc ?? '', ...labels].join(' ').toLowerCase() };
  summaries.set(rule, summary);
  return summary;
}
