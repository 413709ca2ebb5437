// A row of the emulator's cells, as output for the real terminal.
import type { IBufferCell, IBufferLine } from '@xterm/headless';

const EMPHASES = [
  ['isBold', 1],
  ['isDim', 2],
  ['isItalic', 3],
  ['isUnderline', 4],
  ['isInverse', 7],
  ['isInvisible', 8],
  ['isStrikethrough', 9],
] as const;
const [FOREGROUND, BACKGROUND] = [30, 40];

export function paintRow(line: IBufferLine | undefined, width: number): string {
  let [painted, style] = ['', ''];
  let cell: IBufferCell | undefined;
  for (let column = 0; column < width; column++) {
    cell = line?.getCell(column, cell);
    // The second half of a wide character has no width.
    if (!cell || cell.getWidth() === 0) continue;
    const own = styleOf(cell);
    if (own !== style) painted += `\x1b[0${own}m`;
    style = own;
    painted += cell.getChars() || ' ';
  }
  return style === '' ? painted.trimEnd() : `${painted}\x1b[0m`;
}

/** Its SGR parameters, each after a semicolon. */
function styleOf(cell: IBufferCell): string {
  if (cell.isAttributeDefault()) return '';
  return [
    ...EMPHASES.map(([has, code]) => (cell[has]() ? `;${code}` : '')),
    cell.isFgDefault() ? '' : colourOf(FOREGROUND, cell.getFgColor(), cell.isFgRGB()),
    cell.isBgDefault() ? '' : colourOf(BACKGROUND, cell.getBgColor(), cell.isBgRGB()),
  ].join('');
}

function colourOf(base: number, colour: number, isRgb: boolean): string {
  if (isRgb) return `;${base + 8};2;${colour >> 16};${(colour >> 8) & 255};${colour & 255}`;
  if (colour < 8) return `;${base + colour}`;
  return colour < 16 ? `;${base + 52 + colour}` : `;${base + 8};5;${colour}`;
}
