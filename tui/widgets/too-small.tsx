import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import { wrapped } from '../text/line.ts';
import { Lines } from './panel.tsx';

export const SMALLEST: Size = { width: 40, height: 10 };

/** What to show instead, if the terminal is too small. */
export function tooSmall(size: Size): ReactNode | undefined {
  const { width, height } = size;
  if (width >= SMALLEST.width && height >= SMALLEST.height) return undefined;
  const text = `gw needs ${SMALLEST.width}x${SMALLEST.height}, and has ${width}x${height}. Ctrl-C quits.`;
  return <Lines size={size} lines={wrapped([text], width)} />;
}
