import type { Binding } from './binding.ts';

/** The keys that move through a list or a text. `by` may be infinite. */
export function movementKeys(move: (by: number) => void, page: number): Binding[] {
  const step = (keys: string[], label: string, by: number): Binding => ({
    keys,
    label,
    isQuiet: true,
    run: () => move(by),
  });
  return [
    step(['down', 'j'], 'down', 1),
    step(['up', 'k'], 'up', -1),
    step(['pagedown', 'ctrl-f'], 'a page down', page),
    step(['pageup', 'ctrl-b'], 'a page up', -page),
    step(['g', 'home'], 'to the top', Number.NEGATIVE_INFINITY),
    step(['G', 'end'], 'to the end', Number.POSITIVE_INFINITY),
  ];
}

export const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(most, value));

/** Longer than a person takes to see that the cursor is on another row. */
const REACTION_MS = 1500;

/** A cursor in a list. It stays on its item when the list changes. */
export class Selection<T> {
  items: readonly T[] = [];
  index = 0;
  readonly #keyOf: (item: T) => unknown;
  #awaited: unknown;
  #top = 0;
  #page = 10;
  #displacedAt = Number.NEGATIVE_INFINITY;

  constructor(keyOf: (item: T) => unknown) {
    this.#keyOf = keyOf;
  }

  get selected(): T | undefined {
    return this.items[this.index];
  }

  /** Its item has just gone, so a key that comes now may have been meant for that one. */
  get isDisplaced(): boolean {
    return performance.now() - this.#displacedAt < REACTION_MS;
  }

  get position(): string {
    return this.items.length > 0 ? `${this.index + 1} of ${this.items.length.toLocaleString('en')}` : '';
  }

  /** If its item has gone, the cursor keeps its row; after a search it goes to the first. */
  setItems(items: readonly T[], isSearching = false): void {
    if (items === this.items) return;
    const key = this.#awaited ?? (this.selected === undefined ? undefined : this.#keyOf(this.selected));
    const row = this.index - this.#top;
    // The top of a sorted list is what the user watches, so it stays in sight while rows change places.
    const keepsTop = this.#top === 0 && [0, items.length].includes(this.items.length);
    this.items = items;
    if (this.#find(key)) this.#top = keepsTop ? 0 : this.index - row;
    else if (isSearching) this.index = 0;
    else {
      this.index = clamp(this.index, 0, items.length - 1);
      if (key !== undefined && this.#awaited === undefined) this.#displacedAt = performance.now();
    }
  }

  /** The item may be one that has yet to arrive. */
  select(key: unknown): void {
    this.#awaited = key;
    this.#find(key);
  }

  selectItem(item: T): void {
    if (this.items.includes(item)) this.select(this.#keyOf(item));
  }

  move(by: number): void {
    this.#awaited = undefined;
    this.index = clamp(this.index + by, 0, this.items.length - 1);
  }

  /** Moves the rows, and the cursor with them. */
  scroll(by: number): void {
    this.#top += by;
    this.move(by);
  }

  bindings(): Binding[] {
    return movementKeys((by) => this.move(by), this.#page);
  }

  /** The items that show in so many rows. */
  window(rows: number): readonly T[] {
    this.#page = Math.max(1, rows - 1);
    this.#top = clamp(clamp(this.#top, this.index - rows + 1, this.index), 0, this.items.length - rows);
    return this.items.slice(this.#top, this.#top + rows);
  }

  #find(key: unknown): boolean {
    const index = this.items.findIndex((item) => this.#keyOf(item) === key);
    if (index < 0) return false;
    [this.index, this.#awaited] = [index, undefined];
    return true;
  }
}
