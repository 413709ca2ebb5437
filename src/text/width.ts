// Text by the columns that it takes in a terminal.
import stringWidth from 'string-width';

/** Each of these is one column and one grapheme, which saves the slow way for nearly all text. */
const NARROW = /^[\x20-\x7e\u2500-\u259f·…→←↑↓‹›●○◐▸▾▲▼•✓✗≥≤]*$/;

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

/** The longest end of `text` that fits. */
function tailOf(text: string, width: number): string {
  if (width <= 0) return '';
  const end = text.slice(-width * 16);
  if (NARROW.test(end)) return end.slice(-width);
  let [tail, room] = ['', width];
  for (const grapheme of graphemesOf(end).reverse()) {
    room -= widthOf(grapheme);
    if (room < 0) break;
    tail = grapheme + tail;
  }
  return tail;
}

/** Cuts in the middle, since ids and paths often differ only at their ends. A start that other texts share goes first. */
export function shortened(text: string, width: number, sharedStart = ''): string {
  if (width <= 0) return '';
  if (headOf(text, width).length === text.length) return text;
  const half = Math.floor(width / 2);
  const isHeadShared = sharedStart.length >= half && text.startsWith(sharedStart);
  const own = isHeadShared ? widthOf(tailOf(text.slice(sharedStart.length), width - 1)) : 0;
  const tail = tailOf(text, Math.max(width - 1 - half, own));
  return `${headOf(text, width - 1 - widthOf(tail))}…${tail}`;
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
