// Styled text as data. It becomes terminal output only in `paint`, so nothing that a user wrote is ever obeyed.
import { Chalk } from 'chalk';
import { printable } from '../../src/text/printable.ts';
import { headOf, truncated, widthOf } from '../../src/text/width.ts';

/** Of the terminal's own sixteen, those that read on dark and on light backgrounds. */
const COLOURS = { accent: 'cyan', good: 'green', warning: 'yellow', bad: 'red' } as const;
const EMPHASES = ['bold', 'dim', 'inverse', 'underline'] as const;
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g;

export type Tone = keyof typeof COLOURS;
export type Style = Tone | (typeof EMPHASES)[number];
export type Span = string | { readonly text: string; readonly styles: readonly Style[] };
export type Line = readonly Span[];

const chalk = new Chalk({ level: 1 });

export const styled = (text: string, ...styles: Style[]): Span => ({ text, styles });
export const bold = (text: string): Span => styled(text, 'bold');
export const dim = (text: string): Span => styled(text, 'dim');
export const accent = (text: string): Span => styled(text, 'accent');
export const good = (text: string): Span => styled(text, 'good');
export const warning = (text: string): Span => styled(text, 'warning');
export const bad = (text: string): Span => styled(text, 'bad');

const rawText = (span: Span): string => (typeof span === 'string' ? span : span.text);
export const withText = (span: Span, text: string): Span => (typeof span === 'string' ? text : { ...span, text });

/** What a span shows. */
export function textOf(span: Span): string {
  return printable(rawText(span)).replace(
    INVISIBLE,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function lineWidth(line: Line): number {
  return line.reduce((sum, span) => sum + widthOf(textOf(span)), 0);
}

export function clipped(line: Line, width: number): Line {
  if (lineWidth(line) <= width) return line;
  const kept: Span[] = [];
  let room = width;
  for (const span of line) {
    const text = textOf(span);
    if (widthOf(text) >= room) return [...kept, withText(span, truncated(`${text} `, room))];
    kept.push(span);
    room -= widthOf(text);
  }
  return kept;
}

/** Exactly `width` columns. */
export function filled(line: Line, width: number): Line {
  const shown = clipped(line, width);
  return [...shown, ' '.repeat(Math.max(0, width - lineWidth(shown)))];
}

/** `right` is left out where both do not fit. */
export function justified(left: Line, right: Line, width: number): Line {
  const gap = width - lineWidth(left) - lineWidth(right);
  return gap > 0 ? [...left, ' '.repeat(gap), ...right] : left;
}

export function highlighted(line: Line, width: number): Line {
  return [styled(filled(line, width).map(textOf).join(''), 'inverse')];
}

/** Breaks at spaces where it can. Later lines start with `indent` spaces. */
export function wrapped(line: Line, width: number, indent = 0): Line[] {
  if (lineWidth(line) <= width) return [line];
  const margin = indent < width / 2 ? indent : 0;
  const lines: Span[][] = [[]];
  let used = 0;
  const breakLine = (): void => {
    lines.push([' '.repeat(margin)]);
    used = margin;
  };
  for (const [index, span] of line.entries()) {
    const words = textOf(span).match(/ +|[^ ]{1,1000}/g) ?? [];
    const punctuation = /^[.,:;?)]+(?= |$)/.exec(rawText(line[index + 1] ?? ''))?.[0].length ?? 0;
    for (let [at, word] of words.entries()) {
      const needed = widthOf(word) + (at === words.length - 1 ? punctuation : 0);
      if (used + needed > width && (word.startsWith(' ') || needed <= width - margin)) {
        breakLine();
        word = word.trimStart();
      }
      while (word !== '') {
        const head = headOf(word, width - used) || (used > margin ? '' : ([...word][0] as string));
        lines.at(-1)?.push(withText(span, head));
        used += widthOf(head);
        word = word.slice(head.length);
        if (word !== '') breakLine();
      }
    }
  }
  return lines;
}

export function paint(line: Line, width: number): string {
  const paintSpan = (span: Span): string =>
    (typeof span === 'string' ? [] : span.styles).reduce((text, style) => {
      if (!(style in COLOURS)) return chalk[style as (typeof EMPHASES)[number]](text);
      return process.env.NO_COLOR ? text : chalk[COLOURS[style as Tone]](text);
    }, textOf(span));
  return clipped(line, width).map(paintSpan).join('');
}
