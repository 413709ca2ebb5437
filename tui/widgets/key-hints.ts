// The footer and the help, which both list the keys that work.
import { padded } from '../../src/text/width.ts';
import { bold, filled, justified, type Line, lineWidth, styled } from '../text/line.ts';
import type { Binding } from './binding.ts';

const KEY_NAMES: Readonly<Record<string, string>> = {
  up: '↑',
  down: '↓',
  left: '←',
  right: '→',
  pageup: 'pgup',
  pagedown: 'pgdn',
};
const HELP_COLUMN = 38;

export const keyName = (key: string): string => KEY_NAMES[key] ?? key.replace('ctrl-', '^');
const keySpan = (text: string) => styled(text, 'accent', 'bold');

/** As many as fit. Those in `always` are kept for the end. */
export function footerLine(bindings: readonly Binding[], always: readonly Binding[], width: number): Line {
  const hint = ({ keys: [key = ''], label }: Binding): Line => [' ', keySpan(keyName(key)), ` ${label} `];
  const end = always.flatMap(hint);
  let line: Line = [];
  for (const binding of bindings) {
    if (lineWidth([...line, ...hint(binding), ...end]) >= width) break;
    line = [...line, ...hint(binding)];
  }
  return justified(line, end, width);
}

export function helpLines(
  groups: readonly (readonly [title: string, bindings: readonly Binding[]])[],
  width: number,
): Line[] {
  const columns = Math.max(1, Math.floor(width / HELP_COLUMN));
  const cell = ({ keys, label }: Binding): Line =>
    filled([keySpan(padded(keys.slice(0, 2).map(keyName).join(' '), 13)), label], HELP_COLUMN);
  return groups
    .filter(([, bindings]) => bindings.length > 0)
    .flatMap(([title, bindings]) => {
      const rows = Math.ceil(bindings.length / columns);
      const table = Array.from({ length: rows }, (_, row) =>
        bindings.filter((_, index) => index % rows === row).flatMap(cell),
      );
      return [[], [bold(title)], ...table];
    })
    .slice(1);
}
