import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import { yamlLines } from '../text/diff.ts';
import { beside } from '../widgets/layout.ts';
import { Panel, Panes } from '../widgets/panel.tsx';

const ROOM_FOR_PREVIEW = 150;

/** A form, and beside it what it comes to, where there is room. */
export function WithPreview({
  size,
  value,
  children,
}: {
  size: Size;
  value: () => unknown;
  children: (size: Size) => ReactNode;
}): ReactNode {
  if (size.width < ROOM_FOR_PREVIEW) return children(size);
  const [main, side] = beside(size, 0.7);
  return (
    <Panes size={size}>
      {children(main)}
      <Panel size={side} title="So far">
        {() => yamlLines(value())}
      </Panel>
    </Panes>
  );
}
