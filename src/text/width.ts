// Text by the columns that it takes in a terminal.
import stringWidth from 'string-width';

export const COLUMN_GAP = '  ';
const NARROWEST = 8;
/** Each of these is one column and one grapheme, which saves the slow way for nearly all text. */
const NARROW = /^[\x20-\x7e\u2500-\u259f·…→←↑↓‹›●○•✓✗≥≤]*$/;

let segmenter: Intl.Segmenter | undefined;

export function widthOf(text: string): number {
  return NARROW.test(text) ? text.length : stringWidth(text);
}

export function graphemesOf(text: string): string[] {
  if (NARROW.test(text)) return text.split('');
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** The longest start of `text` that fits. */
export function headOf(text: string, width: number): string {
  // No more than this can show, and segmenting a long text takes quadratic time.
  const start = text.slice(0, Math.max(0, width) * 16);
  if (NARROW.test(start)) return start.slice(0, Math.max(0, width));
  let [head, room] = ['', width];
  for (const grapheme of graphemesOf(start)) {
    room -= widthOf(grapheme);
    if (room < 0) break;
    head += grapheme;
  }
  return head;
}

export function truncated(text: string, width: number): string {
  if (width <= 0) return '';
  return headOf(text, width).length === text.length ? text : `${headOf(text, width - 1)}…`;
}

/** Exactly `width` columns. */
export function padded(text: string, width: number): string {
  const shown = truncated(text, width);
  return shown + ' '.repeat(Math.max(0, width - widthOf(shown)));
}

/** The widest columns are cut to fit, and then the last left out. The first names the row, so it is cut last. */
export function fitWidths(wanted: readonly number[], room: number): number[] {
  const capped = wanted.map((width) => Math.min(width, room));
  let widths = [...capped];
  while (
    widths.reduce((sum, width) => sum + width + COLUMN_GAP.length, -COLUMN_GAP.length) > room &&
    widths.length > 1
  ) {
    const widest = Math.max(...widths.slice(1));
    if (widest > NARROWEST) widths[widths.lastIndexOf(widest)] = widest - 1;
    else widths = capped.slice(0, widths.length - 1);
  }
  return widths;
}
