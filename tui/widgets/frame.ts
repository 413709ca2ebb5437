import type { DOMElement } from 'ink';
import { createContext, type RefObject } from 'react';
import type { MouseEvent } from '../terminal/keys.ts';
import type { Size } from '../terminal/size.ts';
import type { Line } from '../text/line.ts';
import { mouseActionsOf } from './mouse.ts';

const WHEEL_ROWS = 3;

type BoxRef = RefObject<DOMElement | null>;

interface Pane {
  readonly box: BoxRef;
  readonly isFocused: boolean;
  readonly onFocus: (() => void) | undefined;
}

/** What one frame has drawn, and where. Zoom and the mouse work through it, so no screen needs code for them. */
export class Frame {
  readonly #zoom: Size | undefined;
  readonly #panes: Pane[] = [];
  readonly #blocks: { readonly box: BoxRef; readonly lines: readonly Line[] }[] = [];

  /** With `zoom`, the focused pane has that size and the others are hidden. */
  constructor(zoom?: Size) {
    this.#zoom = zoom;
  }

  get isZoomed(): boolean {
    return this.#zoom !== undefined;
  }

  get hasFocusedPane(): boolean {
    return this.#panes.some(({ isFocused }) => isFocused);
  }

  get canZoom(): boolean {
    return this.#panes.length > 1 && this.hasFocusedPane;
  }

  /** Gives the size to draw the pane in, or nothing if it is hidden. */
  addPane(pane: Pane, size: Size): Size | undefined {
    const isZoomed = pane.isFocused && !this.hasFocusedPane;
    this.#panes.push(pane);
    if (!this.#zoom) return size;
    return isZoomed ? this.#zoom : undefined;
  }

  addLines(box: BoxRef, lines: readonly Line[]): void {
    this.#blocks.push({ box, lines });
  }

  point(event: MouseEvent): void {
    const pane = this.#panes.find(({ box }) => placeIn(box, event));
    if (event.action === 'click' && pane && !pane.isFocused) pane.onFocus?.();
    for (const { box, lines } of this.#blocks) {
      const place = placeIn(box, event);
      if (!place) continue;
      if (event.action === 'click') mouseActionsOf(lines[place.row])?.click?.(place.column);
      else {
        const scrolling = lines.map(mouseActionsOf).find((actions) => actions?.scroll);
        scrolling?.scroll?.(event.action === 'wheel-up' ? -WHEEL_ROWS : WHEEL_ROWS);
      }
    }
  }
}

export const FrameContext = createContext<Frame | undefined>(undefined);

/** Where in the box the mouse is, if it is in it. */
function placeIn({ current }: BoxRef, { column, row }: MouseEvent): { column: number; row: number } | undefined {
  if (!current?.yogaNode) return undefined;
  const place = { column, row };
  for (let node: DOMElement | undefined = current; node; node = node.parentNode) {
    place.column -= node.yogaNode?.getComputedLeft() ?? 0;
    place.row -= node.yogaNode?.getComputedTop() ?? 0;
  }
  const { width, height } = current.yogaNode.getComputedLayout();
  return place.column >= 0 && place.column < width && place.row >= 0 && place.row < height ? place : undefined;
}
