import type { Size } from '../terminal/size.ts';

/** From this width on, panes stand side by side. */
const WIDE = 120;
/** Below this height there is room for one pane only. */
const SHORT = 14;

export const isWide = ({ width }: Size): boolean => width >= WIDE;

/** What a panel's border and padding leave. */
export function inside({ width, height }: Size): Size {
  return { width: Math.max(1, width - 4), height: Math.max(1, height - 2) };
}

export function beside({ width, height }: Size, share: number): [Size, Size] {
  const first = Math.round(width * share);
  return [
    { width: first, height },
    { width: width - first, height },
  ];
}

export function above({ width, height }: Size, rows: number): [Size, Size] {
  return [
    { width, height: rows },
    { width, height: height - rows },
  ];
}

/** A list of `rows` lines and its detail. In a narrow terminal, the detail takes all of the room while it has the focus. */
export function listAndDetail(size: Size, rows: number, focus: 'list' | 'detail', share = 0.55): [Size?, Size?] {
  if (isWide(size)) return beside(size, share);
  if (focus === 'detail') return [undefined, size];
  return size.height < SHORT ? [size] : above(size, Math.max(5, Math.min(rows + 2, Math.floor(size.height * share))));
}
