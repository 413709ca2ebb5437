import { Box, type DOMElement, Transform } from 'ink';
import { type ReactNode, useContext, useRef } from 'react';
import type { Size } from '../terminal/size.ts';
import { clipped, dim, type Line, lineWidth, paint, styled } from '../text/line.ts';
import { FrameContext } from './frame.ts';
import { inside, isWide } from './layout.ts';

/**
 * Lines in a box of a fixed size. ink caches the measure of every text that it is given, for ever. So it is given
 * blanks, and the real text is put in as it draws.
 */
export function Lines({ size: { width, height }, lines }: { size: Size; lines: readonly Line[] }): ReactNode {
  const box = useRef<DOMElement>(null);
  useContext(FrameContext)?.addLines(box, lines);
  return (
    <Box ref={box} width={width} height={height} flexShrink={0}>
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
  /** It is the one that a zoom shows. */
  readonly isFocused?: boolean;
  /** Called for a click in it while it lacks the focus. */
  readonly onFocus?: () => void;
  readonly children: (inner: Size) => readonly Line[];
  /** Asked after `children`, for the bottom edge: how far the content is scrolled. */
  readonly position?: () => string;
}

/** The focused one has the heavier border. */
export function Panel(props: PanelProps): ReactNode {
  const { title, note = [], isFocused = false, onFocus, children, position } = props;
  const box = useRef<DOMElement>(null);
  const frame = useContext(FrameContext);
  const size = props.size && frame ? frame.addPane({ box, isFocused, onFocus }, props.size) : props.size;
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
    <Box ref={box} flexDirection="column" flexShrink={0} width={size.width} height={size.height}>
      <Lines size={row} lines={[border(corners.slice(0, 2), heading, note)]} />
      <Box columnGap={1}>
        {side}
        <Lines size={inner} lines={lines} />
        {side}
      </Box>
      <Lines
        size={row}
        lines={[
          border(corners.slice(2), [], [dim([frame?.isZoomed && 'zoomed', position?.()].filter(Boolean).join(' · '))]),
        ]}
      />
    </Box>
  );
}

/** Side by side in a wide terminal, and one above the other in a narrow one. */
export function Panes({ size, children }: { size: Size; children: ReactNode }): ReactNode {
  return <Box flexDirection={isWide(size) ? 'row' : 'column'}>{children}</Box>;
}
