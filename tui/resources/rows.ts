// Objects as rows. Each list is measured once.
import type { LiveRule } from '../../src/insight/apply.ts';
import { liveColumnsOf } from '../../src/insight/live-columns.ts';
import type { LiveStatuses } from '../../src/insight/live-status.ts';
import { OBJECT_COLUMNS } from '../../src/resources/column-hints.ts';
import { headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { fixedColumn } from '../../src/text/columns.ts';
import { summaryOf } from '../session/summary.ts';
import { type Span, styled, warning } from '../text/line.ts';
import type { SortableColumns } from '../widgets/sort-order.ts';
import { measured } from '../widgets/table.ts';

const stored = new WeakMap<readonly LiveRule[], SortableColumns<LiveRule>>();
const live = new WeakMap<LiveStatuses, SortableColumns<LiveRule>>();

/** With `statuses`, traffic and health follow what is stored. It is the same object while they stay the same. */
export function columnsOf(
  kind: KindName,
  rules: readonly LiveRule[],
  statuses: LiveStatuses | undefined,
): SortableColumns<LiveRule> {
  const own = stored.get(rules) ?? storedColumns(kind, rules);
  stored.set(rules, own);
  if (!statuses) return own;
  const all = live.get(statuses) ?? withLiveColumns(own, kind, statuses);
  live.set(statuses, all);
  return all;
}

/** A column that has only `*`, such as any host, is left out. */
function storedColumns(kind: KindName, rules: readonly LiveRule[]): SortableColumns<LiveRule> {
  const headings = [(kinds[kind].idField ?? 'id').toUpperCase(), ...headingsOf(kind)];
  const status = headings.indexOf('STATUS');
  const isOff = (rule: LiveRule): boolean => summaryOf(rule).cells[status] === 'off';
  // Beside the id, it shows in the narrowest list.
  const cellsOf = (rule: LiveRule): readonly Span[] => {
    const { cells } = summaryOf(rule);
    return isOff(rule) ? [warning(`${cells[0]} (off)`), ...cells.slice(1)] : cells;
  };
  const isIdle = (column: number): boolean =>
    column === status || (column > 0 && rules.every((rule) => summaryOf(rule).cells[column] === '*'));
  const measures = measured(headings, rules, cellsOf, OBJECT_COLUMNS).measures.map((measure, column) => {
    if (column > 0) return isIdle(column) ? fixedColumn(0, measure.rank) : measure;
    const usual = rules.some(isOff) ? Math.min(measure.full, measure.usual + ' (off)'.length) : measure.usual;
    return { ...measure, least: usual, usual };
  });
  return { headings, measures, cellsOf, sortKeyOf: (rule, column) => summaryOf(rule).cells[column] ?? '' };
}

function withLiveColumns(
  own: SortableColumns<LiveRule>,
  kind: KindName,
  statuses: LiveStatuses,
): SortableColumns<LiveRule> {
  const columns = liveColumnsOf(kind);
  const liveCells = (rule: LiveRule): Span[] =>
    columns.map((column) => {
      const { text, tone } = column.cell(statuses.of(rule));
      return tone ? styled(text, tone) : text;
    });
  return {
    headings: [...own.headings, ...columns.map(({ heading }) => heading)],
    measures: [...own.measures, ...columns.map(({ width, rank, shape }) => fixedColumn(width, rank, shape))],
    cellsOf: (rule) => [...own.cellsOf(rule), ...liveCells(rule)],
    sortKeyOf: (rule, column) =>
      columns[column - own.headings.length]?.sortKey(statuses.of(rule)) ?? own.sortKeyOf(rule, column),
    isFailing: (rule) => statuses.of(rule).isFailing,
  };
}
