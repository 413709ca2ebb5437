import { printable } from '../../src/text/printable.ts';

const WIDEST_TEXT = 100;

/** A paragraph as lines that fit the terminal. */
export function wrapped(text: string, indent: string, margin = 0): string[] {
  const width = Math.max(20, Math.min(process.stdout.columns || WIDEST_TEXT, WIDEST_TEXT) - margin - indent.length - 1);
  return (printable(text).match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? []).map(
    (line) => indent + line,
  );
}

/** A text after a label that is `width` wide. A terminal gets it wrapped, and a pipe as one line, for grep. */
export function hanging(
  label: string,
  width: number,
  text: string,
  { margin = 0, paint = String }: { margin?: number; paint?: (text: string) => string } = {},
): string[] {
  const lines = process.stdout.isTTY ? wrapped(text, '', margin + width) : [printable(text)];
  return lines.map((line, index) => (index === 0 ? label : ' '.repeat(width)) + paint(line));
}
