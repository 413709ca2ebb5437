import { fixedColumn } from '../../src/text/columns.ts';
import { widthOf } from '../../src/text/width.ts';
import type { Binding } from './binding.ts';
import { Memo } from './memo.ts';
import type { Columns } from './table.ts';

const collator = new Intl.Collator('en', { numeric: true });

export interface SortableColumns<T> extends Columns<T> {
  /** Texts go from A to Z, and numbers from the largest down. */
  sortKeyOf(item: T, column: number): string | number;
}

/** The column that a list is sorted by. The items come sorted by the first one. */
export class SortOrder<T> {
  #heading: string | undefined;
  #isReversed = false;
  readonly #onChange: () => void;
  readonly #sorted = new Memo<readonly T[]>();

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  isBy(heading: string): boolean {
    return this.#heading === heading && !this.#isReversed;
  }

  /** Without a heading, the first column. */
  set(heading: string | undefined, isReversed = false): void {
    [this.#heading, this.#isReversed] = [heading, isReversed];
    this.#onChange();
  }

  /** The answer is the same list while the items, the order and, for a column of numbers, the columns stay the same. */
  apply(items: readonly T[], columns: SortableColumns<T>): readonly T[] {
    const column = this.#columnIn(columns);
    if (items.length === 0 || (column === 0 && !this.#isReversed)) return items;
    const isNumeric = typeof columns.sortKeyOf(items[0] as T, column) === 'number';
    const sign = this.#isReversed ? -1 : 1;
    return this.#sorted.of([items, column, sign, isNumeric && columns], () =>
      items
        .map((item) => ({ item, key: columns.sortKeyOf(item, column) }))
        .sort(({ key: a }, { key: b }) => sign * (isNumeric ? Number(b) - Number(a) : collator.compare(`${a}`, `${b}`)))
        .map(({ item }) => item),
    );
  }

  /** The columns, where the sorted one has an arrow and is never left out. A click on a heading sorts by it. */
  shownIn(columns: SortableColumns<T>, sample: T | undefined): Columns<T> {
    const at = this.#columnIn(columns);
    const onHeadingClick = (column: number): void =>
      this.set(columns.headings[column], column === at && !this.#isReversed);
    if (sample === undefined || (at === 0 && !this.#isReversed)) return { ...columns, onHeadingClick };
    const isFalling = (typeof columns.sortKeyOf(sample, at) === 'number') !== this.#isReversed;
    const heading = `${columns.headings[at]}${isFalling ? '▼' : '▲'}`;
    const measure = columns.measures[at] ?? fixedColumn(0, 0);
    const roomy = (width: number): number => Math.max(width, widthOf(heading));
    const widths = { least: roomy(measure.least), usual: roomy(measure.usual), full: roomy(measure.full) };
    return {
      ...columns,
      headings: columns.headings.with(at, heading),
      measures: columns.measures.with(at, { ...measure, ...widths, rank: 0 }),
      sortedBy: at,
      onHeadingClick,
    };
  }

  bindings(columns: Columns<T>): Binding[] {
    const usable = columns.headings.filter((_, column) => columns.measures[column]?.full);
    const at = Math.max(0, usable.indexOf(this.#heading ?? ''));
    const turn = (by: number) => (): void => this.set(usable.at((at + by) % usable.length));
    return [
      { keys: ['>'], label: 'sort', run: turn(1) },
      { keys: ['<'], label: 'sort by previous column', isQuiet: true, run: turn(-1) },
      { keys: ['i'], label: 'invert the order', isQuiet: true, run: () => this.set(this.#heading, !this.#isReversed) },
    ];
  }

  #columnIn({ headings }: Columns<T>): number {
    return Math.max(0, headings.indexOf(this.#heading ?? ''));
  }
}
