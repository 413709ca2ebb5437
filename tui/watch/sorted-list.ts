import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import type { Binding } from '../widgets/binding.ts';
import { type ListProps, ListWithDetail } from '../widgets/list-with-detail.tsx';
import { type SortableColumns, SortOrder } from '../widgets/sort-order.ts';
import { steadied } from '../widgets/table.ts';

/** A list with a detail pane, whose items are replaced with each answer, and which the user sorts by any column. */
export class SortedList<T> {
  readonly panes: ListWithDetail<T>;
  readonly #order = new SortOrder<T>(() => this.#reorder());
  #items: readonly T[] = [];
  #columns: SortableColumns<T> | undefined;
  #show = (): void => {};

  constructor(keyOf: (item: T) => unknown) {
    this.panes = new ListWithDetail(keyOf);
  }

  get selected(): T | undefined {
    return this.panes.selection.selected;
  }

  /** `items` are in the order of the first column. */
  set(items: readonly T[], columns: SortableColumns<T>, textOf: (item: T) => string, sought?: string): void {
    const isSameTable = this.#columns?.headings.join() === columns.headings.join();
    this.#items = items;
    this.#columns = { ...columns, ...steadied(isSameTable ? this.#columns : undefined, columns) };
    this.#show = () => this.panes.setItems(this.#order.apply(items, columns), textOf, sought);
    this.#show();
  }

  bindings(): Binding[] {
    const columns = this.panes.focus === 'list' && this.#items.length > 1 ? this.#columns : undefined;
    return [...this.panes.bindings(), ...(columns ? this.#order.bindings(columns) : [])];
  }

  view(size: Size, props: Omit<ListProps<T>, 'columns' | 'rows'>): ReactNode {
    const none = { headings: [], measures: [], cellsOf: () => [] };
    const columns = this.#columns ? this.#order.shownIn(this.#columns, this.#items[0]) : none;
    return this.panes.view(size, { ...props, columns, rows: this.#items.length });
  }

  #reorder(): void {
    this.#show();
    this.panes.selection.move(Number.NEGATIVE_INFINITY);
  }
}
