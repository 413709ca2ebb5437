import { printable } from '../../src/text/printable.ts';

const WIDEST_TEXT = 100;

/** A paragraph as lines that fit the terminal. */
export function wrapped(text: string, indent: string): string[] {
  const width = Math.max(20, Math.min(process.stdout.columns || WIDEST_TEXT, WIDEST_TEXT) - indent.length - 1);
  return (printable(text).match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? []).map(
    (line) => indent + line,
  );
}
