import type { Binding } from './binding.ts';
import type { Selection } from './selection.ts';

/** The rows that the next action is for. A mark stays with its item, also while a filter hides that. */
export class Marks<T> {
  readonly #keyOf: (item: T) => unknown;
  readonly #keys = new Set<unknown>();
  #items: readonly T[] = [];

  constructor(keyOf: (item: T) => unknown) {
    this.#keyOf = keyOf;
  }

  get count(): number {
    return this.#keys.size;
  }

  get marked(): T[] {
    return this.#items.filter(this.has);
  }

  readonly has = (item: T): boolean => this.#keys.has(this.#keyOf(item));

  /** The mark of an item that has gone must not pass to a later one with its key. */
  setItems(items: readonly T[]): void {
    if (items === this.#items) return;
    this.#items = items;
    if (this.count === 0) return;
    const { marked } = this;
    this.clear();
    for (const item of marked) this.#set(item, true);
  }

  clear(): void {
    this.#keys.clear();
  }

  bindings(selection: Selection<T>): Binding[] {
    const { selected, items } = selection;
    const unmark = this.count > 0 ? [{ keys: ['esc'], label: 'unmark', run: () => this.clear() }] : [];
    if (selected === undefined) return unmark;
    const toggle = (): void => {
      this.#set(selected, !this.has(selected));
      selection.move(1);
    };
    const toggleAll = (): void => {
      const isMarked = !items.every(this.has);
      for (const item of items) this.#set(item, isMarked);
    };
    return [
      { keys: ['space'], label: 'mark', run: toggle },
      { keys: ['a'], label: 'mark all', run: toggleAll },
      ...unmark,
    ];
  }

  #set(item: T, isMarked: boolean): void {
    if (isMarked) this.#keys.add(this.#keyOf(item));
    else this.#keys.delete(this.#keyOf(item));
  }
}
