// What the mouse does on a line. Lines are drawn anew for each frame, and their actions go with them.
import { type Line, lineWidth } from '../text/line.ts';

export interface MouseActions {
  /** `column` counts from the start of the line. */
  click?(column: number): void;
  /** By so many rows, down if positive. */
  scroll?(by: number): void;
}

const actions = new WeakMap<Line, MouseActions>();

/** The line, which now answers the mouse wherever it is drawn as it is. */
export function onMouse(line: Line, own: MouseActions): Line {
  const copy = [...line];
  actions.set(copy, { ...own, ...actions.get(line) });
  return copy;
}

export function mouseActionsOf(line: Line | undefined): MouseActions | undefined {
  return line && actions.get(line);
}

/** One line of several, where a click goes to the one under it. */
export function joined(parts: readonly Line[]): Line {
  const click = (column: number): void => {
    let start = 0;
    for (const part of parts) {
      const end = start + lineWidth(part);
      if (column >= start && column < end) mouseActionsOf(part)?.click?.(column - start);
      start = end;
    }
  };
  return onMouse(parts.flat(), { click });
}
