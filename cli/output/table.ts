import { COLUMN_GAP, type ColumnHints, fitCell, fitColumns, measureColumns } from '../../src/text/columns.ts';
import { printable } from '../../src/text/printable.ts';
import { padded, widthOf } from '../../src/text/width.ts';
import { colours } from './messages.ts';

type Rows = readonly (readonly string[])[];

/** Aligned columns. A table with headings is fitted to a terminal; anywhere else, every cell is whole. */
export function tableText(headings: readonly string[] | undefined, rows: Rows, hints?: ColumnHints): string {
  const body = rows.map((row) => row.map((cell) => printable(cell || '-')));
  const { isTTY, columns } = process.stdout;
  const cells =
    isTTY && headings && columns > 0 && body.length > 0
      ? fitted(headings.map(printable), body, columns, hints)
      : whole(headings ? [headings.map(printable), ...body] : body);
  const lines = cells.map((row) => row.join(COLUMN_GAP).trimEnd());
  if (headings) lines[0] = colours(process.stdout).bold(lines[0]);
  return `${lines.join('\n')}\n`;
}

export function printTable(headings: readonly string[] | undefined, rows: Rows, hints?: ColumnHints): void {
  process.stdout.write(tableText(headings, rows, hints));
}

function whole(rows: Rows): Rows {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, widthOf(row[column] ?? '')), 0),
  );
  return rows.map((row) => widths.map((width, column) => padded(row[column] ?? '', width)));
}

function fitted(headings: readonly string[], rows: Rows, room: number, hints: ColumnHints | undefined): Rows {
  const measures = measureColumns(headings, rows, hints);
  const widths = fitColumns(measures, room);
  return [headings, ...rows].map((row) =>
    measures.flatMap((measure, column) => (widths[column] ? fitCell(row[column] ?? '', widths[column], measure) : [])),
  );
}
