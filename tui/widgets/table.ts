import {
  COLUMN_GAP,
  type ColumnHints,
  type ColumnMeasure,
  fitCell,
  fitColumns,
  measureColumns,
  totalWidth,
} from '../../src/text/columns.ts';
import type { Size } from '../terminal/size.ts';
import { accent, dim, filled, highlighted, type Line, type Span, styled, textOf, withText } from '../text/line.ts';
import { joined, onMouse } from './mouse.ts';
import type { Selection } from './selection.ts';

const CURSOR = styled('› ', 'accent', 'bold');
const GUTTER = 2;

export interface Columns<T> {
  readonly headings: readonly string[];
  readonly measures: readonly ColumnMeasure[];
  cellsOf(item: T): readonly Span[];
  /** Such a row has a ✗ before it and is bold, so that it stands out without colour too. */
  isFailing?(item: T): boolean;
  /** Present while some rows are marked. */
  readonly isMarked?: ((item: T) => boolean) | undefined;
  /** The heading of this column stands out. */
  readonly sortedBy?: number | undefined;
  onHeadingClick?(column: number): void;
}

/** A column that is empty throughout is left out. */
export function measured<T>(
  headings: readonly string[],
  items: readonly T[],
  cellsOf: Columns<T>['cellsOf'],
  hints?: ColumnHints,
): Columns<T> {
  const rows = items.map((item) => cellsOf(item).map(textOf));
  return { headings, cellsOf, measures: measureColumns(headings, rows, hints) };
}

/** For a list whose items come and go: its columns only grow, or they would jump about. */
export function steadied<T>(previous: Columns<T> | undefined, next: Columns<T>): Columns<T> {
  const measures = next.measures.map((now, column) => {
    const before = previous?.measures[column] ?? now;
    const most = (width: 'least' | 'usual' | 'full'): number => Math.max(before[width], now[width]);
    const rank = before.full > 0 ? Math.min(before.rank, now.rank) : now.rank;
    return { ...now, rank, least: most('least'), usual: most('usual'), full: most('full') };
  });
  return { ...next, measures };
}

/** The width that shows every column, and every cell whole but for a very long one. */
export function tableWidth<T>(columns: Columns<T>): number {
  return gutterOf(columns) + totalWidth(columns.measures.map(({ usual, full }) => Math.min(full, usual * 2)));
}

export function rowOf(line: Line, width: number, isSelected: boolean, isFocused = true): Line {
  const marked = [isSelected ? CURSOR : '  ', ...line];
  return isSelected && isFocused ? highlighted(marked, width) : marked;
}

/** Only the rows that show are looked at. */
export function tableLines<T>(columns: Columns<T>, selection: Selection<T>, size: Size, isFocused = true): Line[] {
  const { headings, measures, isMarked, sortedBy } = columns;
  const widths = fitColumns(measures, size.width - gutterOf(columns));
  const shown = [...widths.keys()].filter((column) => widths[column]);
  const cellAt = (column: number, cell: Span = ''): Line => [
    column === shown[0] ? '' : COLUMN_GAP,
    withText(cell, fitCell(textOf(cell), widths[column] as number, measures[column] as ColumnMeasure)),
  ];
  const headingAt = (column: number): Line => {
    const text = headings[column] ?? '';
    const click = (): void => columns.onHeadingClick?.(column);
    return onMouse(cellAt(column, column === sortedBy ? styled(text, 'accent', 'bold') : dim(text)), { click });
  };
  const rowFor = (item: T): Line => {
    const [cells, isSelected] = [columns.cellsOf(item), item === selection.selected];
    const line = [
      isMarked ? (isMarked(item) ? accent('● ') : '  ') : '',
      ...shown.flatMap((column) => cellAt(column, cells[column])),
    ];
    if (!columns.isFailing?.(item)) return rowOf(line, size.width, isSelected, isFocused);
    const text = filled([isSelected ? '› ' : '✗ ', ...line], size.width)
      .map(textOf)
      .join('');
    return [isSelected && isFocused ? styled(text, 'bad', 'bold', 'inverse') : styled(text, 'bad', 'bold')];
  };
  const hasHeading = size.height > 1 && headings.some(Boolean);
  const rows = selection
    .window(size.height - Number(hasHeading))
    .map((item) =>
      onMouse(rowFor(item), { click: () => selection.selectItem(item), scroll: (by) => selection.scroll(by) }),
    );
  return hasHeading ? [joined([[' '.repeat(gutterOf(columns))], ...shown.map(headingAt)]), ...rows] : rows;
}

function gutterOf<T>({ isMarked }: Columns<T>): number {
  return isMarked ? GUTTER * 2 : GUTTER;
}
