import { printable } from '../../src/text/printable.ts';

export function printCsv(rows: readonly (readonly string[])[]): void {
  process.stdout.write(rows.map((row) => `${row.map(cell).join(',')}\n`).join(''));
}

function cell(value: string): string {
  // A spreadsheet would run it as a formula.
  const text = printable(/^[=+@-]/.test(value) ? `'${value}` : value);
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
