// Objects as rows. Each is worked out once, and each list is measured once.
import type { LiveRule } from '../../src/insight/apply.ts';
import { cellsOf, headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { type Span, warning } from '../text/line.ts';
import { type Columns, measured } from '../widgets/table.ts';

export interface Summary {
  readonly cells: readonly string[];
  /** What a filter looks in. */
  readonly text: string;
}

const summaries = new WeakMap<LiveRule, Summary>();
const columns = new WeakMap<readonly LiveRule[], Columns<LiveRule>>();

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

/** A column that says the same of every object, such as any host, is left out. */
export function columnsOf(kind: KindName, rules: readonly LiveRule[]): Columns<LiveRule> {
  const known = columns.get(rules);
  if (known) return known;
  const headings = [(kinds[kind].idField ?? 'id').toUpperCase(), ...headingsOf(kind)];
  const status = headings.indexOf('STATUS');
  // It is the last column, so a narrow list would lose it.
  const marked = (cells: readonly string[]): Span[] =>
    cells[status] === 'off' ? [warning(`${cells[0]} (off)`), ...cells.slice(1)] : [...cells];
  const all = measured(headings, rules, (rule) => marked(summaryOf(rule).cells));
  const isIdle = (column: number): boolean =>
    column === status || (column > 0 && rules.every((rule) => summaryOf(rule).cells[column] === '*'));
  const own = { ...all, widths: all.widths.map((width, column) => (isIdle(column) ? 0 : width)) };
  columns.set(rules, own);
  return own;
}
