// Which of a table's columns show in a terminal, and how wide. The UI and the CLI both lay out their tables with this.
import { padded, shortened, widthOf } from './width.ts';

export const COLUMN_GAP = '  ';
/** A column is left out rather than cut to less than this. */
const READABLE = 16;
/** A cell of this width is never an outlier. */
const SHORT = 12;
/** Only columns that must stay are cut further, down to this. */
const NARROWEST = 6;
/** No column asks for more before the others have had their turn. */
const GENEROUS = 40;
/** The share of the cells that a column is sized for. The rest are outliers, and get only room that is left over. */
const MOST = 0.9;
/** How many different cells are compared to learn what tells them apart. */
const SAMPLE = 200;
/** Added to the rank of a column that says the same in every row, or repeats the first column. */
const DEMOTION = 100;

export interface ColumnHint {
  /** The highest is left out first, and 0 never. Without it, a column's rank is its position. */
  readonly rank?: number;
  /** A name is cut in the middle, and prose at its end. A figure stands at the right; it and a state are never cut. */
  readonly shape?: 'name' | 'prose' | 'figure' | 'state';
}

/** By heading. */
export type ColumnHints = Readonly<Record<string, ColumnHint>>;

export interface ColumnMeasure extends Required<ColumnHint> {
  /** The width that still tells its cells apart. */
  readonly least: number;
  /** The width that shows most cells whole. */
  readonly usual: number;
  /** The width that shows them all. With 0, the column is left out. */
  readonly full: number;
  /** What most of its cells begin with. */
  readonly sharedStart: string;
}

export function measureColumns(
  headings: readonly string[],
  rows: readonly (readonly string[])[],
  hints: ColumnHints = {},
): ColumnMeasure[] {
  return headings.map((heading, column) => {
    const { rank = column, shape = 'name' } = hints[heading] ?? {};
    const cells = rows.map((row) => row[column] ?? '').filter(Boolean);
    const widths = Uint32Array.from(cells, widthOf).sort();
    const full = cells.length === 0 ? 0 : Math.max(widths.at(-1) ?? 0, widthOf(heading));
    if (isWhole(shape)) return fixedColumn(full, rank, shape);

    const common = widths[Math.floor((widths.length - 1) * MOST)] ?? 0;
    const fair = widths.findLast((width) => width <= Math.max(SHORT, common * 1.15)) ?? 0;
    const usual = Math.min(full, GENEROUS, Math.max(fair, widthOf(heading)));
    const different = [...new Set(cells)];
    const sample = different.filter((_, index) => index % Math.ceil(different.length / SAMPLE) === 0);
    const sharedStart = shape === 'name' ? startOfMost(sample) : '';
    const readable = Math.min(usual, Math.max(READABLE, widthOf(heading), Math.ceil(usual / 2)));
    const least =
      rank === 0 ? usual : shape === 'name' ? widthToTellApart(sample, readable, usual, sharedStart) : readable;
    const isUniform = rows.length > 1 && different.length === 1 && cells.length === rows.length;
    const saysLittle = isUniform || (column > 0 && rows.every((row) => row[column] === row[0]));
    return { rank: rank > 0 && saysLittle ? rank + DEMOTION : rank, shape, least, usual, full, sharedStart };
  });
}

/** For cells that change all the time, and must not move the other columns. */
export function fixedColumn(width: number, rank: number, shape: ColumnMeasure['shape'] = 'figure'): ColumnMeasure {
  return { rank, shape, least: width, usual: width, full: width, sharedStart: '' };
}

/** The width of each column in `room`, with 0 for one that is left out. */
export function fitColumns(columns: readonly ColumnMeasure[], room: number): number[] {
  const widths = columns.map(() => 0);
  const spare = (): number => room - totalWidth(widths);
  const byRank = [...columns.entries()].filter(([, { full }]) => full > 0).sort(([, a], [, b]) => a.rank - b.rank);
  // Text gets in only once the more useful columns can be read whole. A figure is short, and may cut them.
  let owed = 0;
  for (const [place, [at, { rank, shape, least, usual }]] of byRank.entries()) {
    const fits = rank < DEMOTION && least + COLUMN_GAP.length <= spare() - (isWhole(shape) ? 0 : owed);
    if (!fits && place > 0 && rank > 0) continue;
    widths[at] = least;
    owed += usual - least;
  }

  while (spare() < 0) {
    const shown = byRank.filter(([at]) => widths[at]).map(([at]) => at);
    const cuttable = shown.filter((at) => !isWhole(columns[at]?.shape) && (widths[at] as number) > NARROWEST);
    const [widest] = cuttable.sort((a, b) => (widths[b] as number) - (widths[a] as number));
    if (widest !== undefined) widths[widest] = (widths[widest] as number) - 1;
    else if (shown.length > 1) widths[shown.at(-1) as number] = 0;
    else return widths.map((width) => Math.min(width, Math.max(0, room)));
  }

  const grow = (goalOf: (column: ColumnMeasure) => number): void => {
    for (const [at, column] of byRank) {
      const width = widths[at] as number;
      if (width > 0) widths[at] = Math.max(width, Math.min(goalOf(column), width + spare()));
    }
  };
  grow(({ usual }) => usual);
  grow(({ full }) => Math.min(full, SHORT));
  for (const [at, { rank, usual }] of byRank)
    if (rank >= DEMOTION && widths[at] === 0 && usual + COLUMN_GAP.length <= spare()) widths[at] = usual;
  grow(({ full }) => full);
  return widths;
}

export function totalWidth(widths: readonly number[]): number {
  const shown = widths.filter(Boolean);
  return shown.reduce((sum, width) => sum + width, 0) + Math.max(0, shown.length - 1) * COLUMN_GAP.length;
}

/** Exactly `width` columns. */
export function fitCell(text: string, width: number, { shape, sharedStart }: ColumnMeasure): string {
  if (shape === 'figure') return padded(' '.repeat(Math.max(0, width - widthOf(text))) + text, width);
  return padded(shape === 'name' ? shortened(text, width, sharedStart) : text, width);
}

function isWhole(shape: ColumnHint['shape']): boolean {
  return shape === 'figure' || shape === 'state';
}

function startOfMost(cells: readonly string[]): string {
  const sorted = cells.toSorted();
  const outliers = Math.floor((sorted.length * (1 - MOST)) / 2);
  const [first = '', last = ''] = [sorted[outliers], sorted.at(-1 - outliers)];
  let length = 0;
  while (length < GENEROUS && first[length] !== undefined && first[length] === last[length]) length++;
  return sorted.length > 1 ? first.slice(0, length) : '';
}

function widthToTellApart(cells: readonly string[], from: number, to: number, sharedStart: string): number {
  for (let width = from; width < to; width += 2)
    if (new Set(cells.map((cell) => shortened(cell, width, sharedStart))).size === cells.length) return width;
  return to;
}
