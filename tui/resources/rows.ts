// Objects as rows. Each list is measured once.
import type { LiveRule } from '../../src/insight/apply.ts';
import { OBJECT_COLUMNS } from '../../src/resources/column-hints.ts';
import { headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { fixedColumn } from '../../src/text/columns.ts';
import { summaryOf } from '../session/summary.ts';
import { type Span, warning } from '../text/line.ts';
import { type Columns, measured } from '../widgets/table.ts';

const columns = new WeakMap<readonly LiveRule[], Columns<LiveRule>>();

/** A column that has only `*`, such as any host, is left out. */
export function columnsOf(kind: KindName, rules: readonly LiveRule[]): Columns<LiveRule> {
  const known = columns.get(rules);
  if (known) return known;
  const headings = [(kinds[kind].idField ?? 'id').toUpperCase(), ...headingsOf(kind)];
  const status = headings.indexOf('STATUS');
  // Beside the id, it shows in the narrowest list.
  const marked = (cells: readonly string[]): Span[] =>
    cells[status] === 'off' ? [warning(`${cells[0]} (off)`), ...cells.slice(1)] : [...cells];
  const all = measured(headings, rules, (rule) => marked(summaryOf(rule).cells), OBJECT_COLUMNS);
  const isIdle = (column: number): boolean =>
    column === status || (column > 0 && rules.every((rule) => summaryOf(rule).cells[column] === '*'));
  const measures = all.measures.map((measure, column) => (isIdle(column) ? fixedColumn(0, measure.rank) : measure));
  const own = { ...all, measures };
  columns.set(rules, own);
  return own;
}
