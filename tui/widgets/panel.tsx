import { Box, Transform } from 'ink';
import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import { clipped, dim, type Line, lineWidth, paint, styled } from '../text/line.ts';
import { inside, isWide } from './layout.ts';

/**
 * Lines in a box of a fixed size. ink caches the measure of every text that it is given, for ever. So it is given
 * blanks, and the real text is put in as it draws.
 */
export function Lines({ size: { width, height }, lines }: { size: Size; lines: readonly Line[] }): ReactNode {
  return (
    <Box width={width} height={height} flexShrink={0}>
      <Transform transform={(_, row) => paint(lines[row] ?? [], width)}>{Array(height).fill(' ').join('\n')}</Transform>
    </Box>
  );
}

export interface PanelProps {
  /** Without one, it is not shown. */
  readonly size: Size | undefined;
  readonly title: string | Line;
  /** At the right of the title. */
  readonly note?: Line;
  readonly isFocused?: boolean;
  readonly children: (inner: Size) => readonly Line[];
  /** Asked after `children`, for the bottom edge: how far the content is scrolled. */
  readonly position?: () => string;
}

/** The focused one has the heavier border. */
export function Panel({ size, title, note = [], isFocused = false, children, position }: PanelProps): ReactNode {
  if (!size) return null;
  const inner = inside(size);
  const lines = children(inner);
  const [corners, rule] = isFocused ? ['┏┓┗┛', '━'] : ['╭╮╰╯', '─'];
  const edge = (text: string) => (isFocused ? styled(text, 'accent') : dim(text));
  function border(ends: string, left: Line, right: Line): Line {
    const spaced = (line: Line): Line => (lineWidth(line) > 0 ? [' ', ...line, ' '] : []);
    const start = spaced(clipped(left, inner.width - 2));
    const end = lineWidth(start) + lineWidth(spaced(right)) < inner.width ? spaced(right) : [];
    const gap = Math.max(0, inner.width - lineWidth(start) - lineWidth(end));
    return [edge(ends[0] + rule), ...start, edge(rule.repeat(gap)), ...end, edge(rule + ends[1])];
  }
  const heading = typeof title === 'string' ? [styled(title, 'bold')] : title;
  const side = <Lines size={{ ...inner, width: 1 }} lines={Array(inner.height).fill([edge(isFocused ? '┃' : '│')])} />;
  const row = { width: size.width, height: 1 };
  return (
    <Box flexDirection="column" flexShrink={0} width={size.width} height={size.height}>
      <Lines size={row} lines={[border(corners.slice(0, 2), heading, note)]} />
      <Box columnGap={1}>
        {side}
        <Lines size={inner} lines={lines} />
        {side}
      </Box>
      <Lines size={row} lines={[border(corners.slice(2), [], [dim(position?.() ?? '')])]} />
    </Box>
  );
}

/** Side by side in a wide terminal, and one above the other in a narrow one. */
export function Panes({ size, children }: { size: Size; children: ReactNode }): ReactNode {
  return <Box flexDirection={isWide(size) ? 'row' : 'column'}>{children}</Box>;
}
