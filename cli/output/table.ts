import { printable } from '../../src/text/printable.ts';
import { COLUMN_GAP, fitWidths, padded, widthOf } from '../../src/text/width.ts';
import { colours } from './messages.ts';

/** Prints aligned columns. On a terminal the widest are cut to fit, and then the last left out; the first names the row. */
export function printTable(headings: readonly string[] | undefined, rows: readonly (readonly string[])[]): void {
  const cells = [...(headings ? [headings] : []), ...rows].map((row) => row.map((cell) => printable(cell || '-')));
  const wanted = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, widthOf(row[column] ?? '')), 0),
  );
  const { isTTY, columns } = process.stdout;
  const widths = isTTY && headings && columns > 0 ? fitWidths(wanted, columns) : wanted;
  const lines = cells.map((row) =>
    row
      .slice(0, widths.length)
      .map((cell, column) => padded(cell, widths[column] ?? 0))
      .join(COLUMN_GAP)
      .trimEnd(),
  );
  if (headings) lines[0] = colours(process.stdout).bold(lines[0]);
  process.stdout.write(`${lines.join('\n')}\n`);
}
