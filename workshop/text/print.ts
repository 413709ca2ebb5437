import { takesColours } from '../../src/text/colours.ts';
import { type Line, paint, textOf } from '../../tui/text/line.ts';
import type { Page } from './prose.ts';

const WIDEST = 96;

export const plainPage = (): Page => ({ width: Math.min(process.stdout.columns || 80, WIDEST), isPlain: true });

export function printLines(lines: readonly Line[]): void {
  const isStyled = takesColours(process.stdout);
  const show = (line: Line): string => (isStyled ? paint(line, Number.POSITIVE_INFINITY) : line.map(textOf).join(''));
  process.stdout.write(lines.map((line) => `${show(line).trimEnd()}\n`).join(''));
}
