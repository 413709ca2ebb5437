import stringWidth from 'string-width';
import { printable } from '../../src/text/printable.ts';
import { colours } from './messages.ts';

const GAP = '  ';
const NARROWEST = 8;

/** Prints aligned columns. On a terminal the widest are cut to fit, except the first, which names the row. */
export function printTable(headings: readonly string[] | undefined, rows: readonly (readonly string[])[]): void {
  const cells = [...(headings ? [headings] : []), ...rows].map((row) => row.map((cell) => printable(cell || '-')));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, stringWidth(row[column] ?? '')), 0),
  );
  if (process.stdout.isTTY && headings) shrink(widths, process.stdout.columns - GAP.length * (widths.length - 1));
  const lines = cells.map((row) =>
    row
      .map((cell, column) => fit(cell, widths[column] ?? 0))
      .join(GAP)
      .trimEnd(),
  );
  if (headings) lines[0] = colours(process.stdout).bold(lines[0]);
  process.stdout.write(`${lines.join('\n')}\n`);
}

function shrink(widths: number[], room: number): void {
  for (let excess = widths.reduce((sum, width) => sum + width, 0) - room; excess > 0; excess--) {
    const widest = Math.max(...widths.slice(1));
    if (widest <= NARROWEST) return;
    widths[widths.lastIndexOf(widest)] = widest - 1;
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
