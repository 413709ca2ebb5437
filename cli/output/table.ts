import stringWidth from 'string-width';
import { printable } from '../../src/text/printable.ts';
import { colours } from './messages.ts';

const GAP = '  ';
const NARROWEST = 8;

/** Prints aligned columns. On a terminal the widest are cut to fit, and then the last left out; the first names the row. */
export function printTable(headings: readonly string[] | undefined, rows: readonly (readonly string[])[]): void {
  const cells = [...(headings ? [headings] : []), ...rows].map((row) => row.map((cell) => printable(cell || '-')));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, stringWidth(row[column] ?? '')), 0),
  );
  const { isTTY, columns } = process.stdout;
  if (isTTY && headings && columns > 0) shrink(widths, columns);
  const lines = cells.map((row) =>
    row
      .slice(0, widths.length)
      .map((cell, column) => fit(cell, widths[column] ?? 0))
      .join(GAP)
      .trimEnd(),
  );
  if (headings) lines[0] = colours(process.stdout).bold(lines[0]);
  process.stdout.write(`${lines.join('\n')}\n`);
}

function shrink(widths: number[], room: number): void {
  const wanted = [...widths];
  const excess = (): number => widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - room;
  while (excess() > 0) {
    const widest = Math.max(...widths.slice(1));
    if (widest > NARROWEST) widths[widths.lastIndexOf(widest)] = widest - 1;
    else if (widths.length > 1) widths.splice(0, widths.length, ...wanted.slice(0, widths.length - 1));
    else widths[0] = room;
  }
}

function fit(text: string, width: number): string {
  let shown = text;
  if (stringWidth(text) > width) {
    shown = '';
    for (const { segment } of new Intl.Segmenter().segment(text)) {
      if (stringWidth(shown + segment) >= width) break;
      shown += segment;
    }
    shown += '…';
  }
  return shown + ' '.repeat(width - stringWidth(shown));
}
