/** Negative if `a` comes first. */
export type Order<T> = (a: T, b: T) => number;

/** Beyond this many lists, sorting their items together is cheaper than comparing their heads again and again. */
const MAX_MERGED_LISTS = 16;

/** Items in order. A change takes constant time, and the next reader tidies up after all of them at once. */
export class RankedList<T> {
  readonly order: Order<T>;
  #items: T[] = [];
  #removed: Set<T> | undefined = undefined;
  #isSorted = true;

  constructor(order: Order<T>) {
    this.order = order;
  }

  get size(): number {
    return this.#items.length - (this.#removed?.size ?? 0);
  }

  /** Good until the next change. */
  get items(): readonly T[] {
    if (this.#removed !== undefined) this.#sweep();
    if (!this.#isSorted) {
      this.#items.sort(this.order);
      this.#isSorted = true;
    }
    return this.#items;
  }

  /** `item` must not have been in the list before. */
  add(item: T): void {
    // V8 makes room for 17 at the first push, and most lists never get a second item.
    if (this.#items.length === 0) this.#items = [item];
    else {
      this.#items.push(item);
      this.#isSorted = false;
    }
  }

  /** `item` must be in the list. */
  remove(item: T): void {
    this.#removed ??= new Set();
    this.#removed.add(item);
    if (this.#removed.size > this.size) this.#sweep();
  }

  #sweep(): void {
    const removed = this.#removed;
    this.#items = this.#items.filter((item) => !removed?.has(item));
    this.#removed = undefined;
  }
}

/** Visits the items of sorted lists in their common order, each once, until `visit` gives a result. */
export function firstAmong<T, Q, R>(
  lists: readonly (readonly T[])[],
  order: Order<T>,
  query: Q,
  visit: (item: T, query: Q) => R | undefined,
): R | undefined {
  if (lists.length === 1) return firstOf(lists[0] as T[], query, visit);
  if (lists.length > MAX_MERGED_LISTS) return firstOf([...new Set(lists.flat() as T[])].sort(order), query, visit);
  const cursors = lists.map(() => 0);
  for (;;) {
    let best: T | undefined;
    for (let at = 0; at < lists.length; at++) {
      const head = lists[at]?.[cursors[at] as number];
      if (head !== undefined && (best === undefined || order(head, best) < 0)) best = head;
    }
    if (best === undefined) return undefined;
    const result = visit(best, query);
    if (result !== undefined) return result;
    for (let at = 0; at < lists.length; at++)
      if (lists[at]?.[cursors[at] as number] === best) (cursors[at] as number)++;
  }
}

export function firstOf<T, Q, R>(
  items: readonly T[],
  query: Q,
  visit: (item: T, query: Q) => R | undefined,
): R | undefined {
  for (let at = 0; at < items.length; at++) {
    const result = visit(items[at] as T, query);
    if (result !== undefined) return result;
  }
  return undefined;
}
