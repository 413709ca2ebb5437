// Objects as rows. Each list is measured once.
import type { LiveRule } from '../../src/insight/apply.ts';
import { headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { summaryOf } from '../session/summary.ts';
import { type Span, warning } from '../text/line.ts';
import { type Columns, measured } from '../widgets/table.ts';

const columns = new WeakMap<readonly LiveRule[], Columns<LiveRule>>();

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
