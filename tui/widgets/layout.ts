import type { Size } from '../terminal/size.ts';

/** From this width on, panes stand side by side. */
const WIDE = 120;
/** Below this height there is room for one pane only. */
const SHORT = 14;
const NARROWEST_DETAIL = 52;
const LEAST_LIST_SHARE = 0.35;
/** By which pane has the focus. */
const MOST_LIST_SHARE = { list: 0.66, detail: 0.5 };

export const isWide = ({ width }: Size): boolean => width >= WIDE;

/** What a panel's border and padding leave. */
export function inside({ width, height }: Size): Size {
  return { width: Math.max(1, width - 4), height: Math.max(1, height - 2) };
}

/** The panel that has so much room inside. */
export function around({ width, height }: Size): Size {
  return { width: width + 4, height: height + 2 };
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

/**
 * A list that would like `wanted`, and its detail. Side by side, the list gets its width as long as the detail stays
 * readable. In a narrow terminal, the detail takes all of the room while it has the focus.
 */
export function listAndDetail(size: Size, wanted: Size, focus: 'list' | 'detail', share = 0.55): [Size?, Size?] {
  if (isWide(size)) {
    const most = Math.min(size.width * MOST_LIST_SHARE[focus], size.width - NARROWEST_DETAIL);
    return beside(size, Math.max(LEAST_LIST_SHARE, Math.min(wanted.width, most) / size.width));
  }
  if (focus === 'detail') return [undefined, size];
  if (size.height < SHORT) return [size];
  return above(size, Math.max(5, Math.min(wanted.height, Math.floor(size.height * share))));
}
