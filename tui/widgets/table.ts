import { COLUMN_GAP, fitWidths, widthOf } from '../../src/text/width.ts';
import type { Size } from '../terminal/size.ts';
import { dim, filled, highlighted, type Line, type Span, styled, textOf } from '../text/line.ts';
import type { Selection } from './selection.ts';

const NARROWEST_PROSE = 16;

export interface Columns<T> {
  readonly headings: readonly string[];
  /** What each would like. One of 0 is left out. */
  readonly widths: readonly number[];
  /** The last column is prose, and gets only what the others leave. */
  readonly endsInProse?: boolean;
  cellsOf(item: T): readonly Span[];
}

/** Columns as wide as their cells, and none for those that are empty throughout. */
export function measured<T>(
  headings: readonly string[],
  items: readonly T[],
  cellsOf: Columns<T>['cellsOf'],
): Columns<T> {
  const widths = headings.map(() => 0);
  for (const item of items) {
    for (const [column, cell] of cellsOf(item).entries())
      widths[column] = Math.max(widths[column] ?? 0, widthOf(textOf(cell)));
  }
  return { headings, cellsOf, widths: widths.map((width, at) => width && Math.max(width, headings[at]?.length ?? 0)) };
}

export function rowOf(line: Line, width: number, isSelected: boolean, isFocused = true): Line {
  const marked = [isSelected ? styled('› ', 'accent', 'bold') : '  ', ...line];
  return isSelected && isFocused ? highlighted(marked, width) : marked;
}

/** Only the rows that show are looked at. */
export function tableLines<T>(columns: Columns<T>, selection: Selection<T>, size: Size, isFocused = true): Line[] {
  const used = <Cell>(cells: readonly Cell[]): Cell[] => cells.filter((_, column) => columns.widths[column]);
  const [wanted, room] = [used(columns.widths), size.width - 2];
  const widths = fitWidths(columns.endsInProse ? wanted.slice(0, -1) : wanted, room);
  const left = widths.reduce((rest, width) => rest - width - COLUMN_GAP.length, room);
  if (columns.endsInProse && widths.length === wanted.length - 1 && left >= NARROWEST_PROSE) widths.push(left);
  const lineOf = (cells: readonly Span[]): Line =>
    used(cells)
      .slice(0, widths.length)
      .flatMap((cell, column) => [column > 0 ? COLUMN_GAP : '', ...filled([cell], widths[column] ?? 0)]);
  const heading =
    size.height > 1 && columns.headings.some(Boolean) ? [['  ', ...lineOf(columns.headings.map(dim))]] : [];
  const rows = selection
    .window(size.height - heading.length)
    .map((item) => rowOf(lineOf(columns.cellsOf(item)), size.width, item === selection.selected, isFocused));
  return [...heading, ...rows];
}
