// Narrows a long list down to the items whose equalities a query can meet. It never decides: the caller still
// checks each item's whole condition, so an index may offer too many items, but never too few.
import { type Order, RankedList } from './ranked-list.ts';

export type Key = string | number;

/** Holds if any of these variables has any of its keys. */
export type Clause = ReadonlyMap<string, ReadonlySet<Key>>;

/** How items are filed, and how a query finds them. */
export interface Indexing<T, Q> {
  /** All must hold for the item to match. The same ones each time, in the order in which to file by them. */
  clausesOf(item: T): readonly Clause[];
  /** Its reader gives the variable's keys, or nothing if they cannot be known now. */
  readerOf(variable: string, item: T): (query: Q) => Iterable<Key> | undefined;
  /** For variables that only have a value in a query that names them, as a request names its headers. */
  readonly named?: {
    includes(variable: string): boolean;
    in(query: Q): Iterable<string>;
  };
}

/** Up to this many items, or variables, are simply tried in turn. */
const FEW = 8;
/** An item is filed once for each combination of its clauses' keys. A clause that makes too many is left out. */
const MAX_COMBINATIONS = 256;
const COMBINATIONS_PER_KEY = 4;
const MAX_CLAUSE_KEYS = 16_384;
const MAX_CLAUSES = 8;
/** The keys that one query files: some milliseconds' work. */
const KEYS_PER_QUERY = 4000;

/**
 * Changes cost no more than in a RankedList. The queries that follow bring an index up to date, a little each,
 * and get the whole list until it is.
 */
export class IndexedList<T> extends RankedList<T> {
  #indexes: Map<object, Index<T, never>> | undefined = undefined;

  get isShort(): boolean {
    return this.size <= FEW;
  }

  override add(item: T): void {
    super.add(item);
    if (this.#indexes) this.#note(item, 1);
  }

  override remove(item: T): void {
    super.remove(item);
    if (this.#indexes) this.#note(item, -1);
  }

  /** Appends sorted lists that hold, between them, every item that may match. */
  select<Q>(indexing: Indexing<T, Q>, query: Q, lists: (readonly T[])[]): void {
    const index = this.isShort ? undefined : (this.#indexes?.get(indexing) as Index<T, Q> | undefined);
    if (index?.catchUp()) {
      index.select(query, lists);
      return;
    }
    lists.push(this.items);
    // This query may have had to sort the list, so it files nothing.
    if (!index && !this.isShort) this.#startIndex(indexing);
  }

  #startIndex<Q>(indexing: Indexing<T, Q>): void {
    const index = new Index(indexing, this.order);
    for (const item of this.items) index.backlog.set(item, 1);
    this.#indexes ??= new Map();
    this.#indexes.set(indexing, index as Index<T, never>);
  }

  #note(item: T, change: Change): void {
    for (const [indexing, { backlog }] of this.#indexes ?? []) {
      if (!backlog.delete(item)) backlog.set(item, change);
      // Starting afresh is now less work, and lets go of what was removed.
      if (backlog.size > this.size) this.#indexes?.delete(indexing);
    }
  }
}

type Change = 1 | -1;

/** At depth n are the items whose first n clauses lead there. */
interface IndexNode<T, Q> {
  size: number;
  /** All of them until the node is split; then those with no further clause. */
  own: RankedList<T>;
  split: Split<T, Q> | undefined;
}

/** Branches by their variable. */
interface Split<T, Q> {
  readonly named: Map<string, Branch<T, Q>>;
  readonly others: Map<string, Branch<T, Q>>;
}

interface Branch<T, Q> {
  readonly read: (query: Q) => Iterable<Key> | undefined;
  readonly children: Map<Key, IndexNode<T, Q>>;
  /** For when the variable cannot be read. */
  readonly all: RankedList<T>;
}

class Index<T, Q> {
  readonly backlog = new Map<T, Change>();
  readonly #indexing: Indexing<T, Q>;
  readonly #order: Order<T>;
  readonly #root: IndexNode<T, Q>;
  #work = 0;

  constructor(indexing: Indexing<T, Q>, order: Order<T>) {
    this.#indexing = indexing;
    this.#order = order;
    this.#root = this.#newNode();
  }

  /** Returns whether the backlog is now empty. */
  catchUp(): boolean {
    if (this.backlog.size === 0) return true;
    this.#work = 0;
    for (const [item, change] of this.backlog) {
      if (this.#work >= KEYS_PER_QUERY) return false;
      this.backlog.delete(item);
      if (change === 1) this.#insert(this.#root, item, this.#clausesOf(item), 0);
      else this.#delete(this.#root, item, this.#clausesOf(item), 0);
    }
    return true;
  }

  select(query: Q, lists: (readonly T[])[], { own, split } = this.#root): void {
    if (own.size > 0) lists.push(own.items);
    if (!split) return;
    for (const branch of split.others.values()) this.#follow(branch, query, lists);
    if (split.named.size <= FEW) {
      for (const branch of split.named.values()) this.#follow(branch, query, lists);
      return;
    }
    for (const variable of this.#indexing.named?.in(query) ?? []) {
      const branch = split.named.get(variable);
      if (branch) this.#follow(branch, query, lists);
    }
  }

  #follow({ read, children, all }: Branch<T, Q>, query: Q, lists: (readonly T[])[]): void {
    const keys = read(query);
    if (!keys) lists.push(all.items);
    else {
      for (const key of keys) {
        const child = children.get(key);
        if (child) this.select(query, lists, child);
      }
    }
  }

  #clausesOf(item: T): Clause[] {
    const kept: Clause[] = [];
    let combinations = 1;
    for (const clause of this.#indexing.clausesOf(item)) {
      const keys = keyCount(clause);
      this.#work += keys;
      const most = Math.max(MAX_COMBINATIONS, keys * COMBINATIONS_PER_KEY);
      if (keys > MAX_CLAUSE_KEYS || combinations * keys > most || kept.length === MAX_CLAUSES) continue;
      combinations *= keys;
      kept.push(clause);
    }
    return kept;
  }

  #insert(node: IndexNode<T, Q>, item: T, clauses: readonly Clause[], depth: number): void {
    this.#work++;
    if (!node.split && node.size === FEW) this.#split(node, depth);
    node.size++;
    const clause = clauses[depth];
    if (!node.split || !clause) {
      node.own.add(item);
      return;
    }
    for (const [variable, keys] of clause) {
      const branches = this.#branchesFor(node.split, variable);
      const branch = branches.get(variable) ?? this.#newBranch(variable, item);
      branches.set(variable, branch);
      branch.all.add(item);
      for (const key of keys) {
        const child = branch.children.get(key) ?? this.#newNode();
        branch.children.set(key, child);
        this.#insert(child, item, clauses, depth + 1);
      }
    }
  }

  #split(node: IndexNode<T, Q>, depth: number): void {
    const { items } = node.own;
    node.size = 0;
    node.own = new RankedList(this.#order);
    node.split = { named: new Map(), others: new Map() };
    for (const item of items) this.#insert(node, item, this.#clausesOf(item), depth);
  }

  #delete(node: IndexNode<T, Q>, item: T, clauses: readonly Clause[], depth: number): void {
    this.#work++;
    node.size--;
    const clause = clauses[depth];
    if (!node.split || !clause) {
      node.own.remove(item);
      return;
    }
    for (const [variable, keys] of clause) {
      const branches = this.#branchesFor(node.split, variable);
      const { all, children } = branches.get(variable) as Branch<T, Q>;
      all.remove(item);
      if (all.size === 0) branches.delete(variable);
      for (const key of keys) {
        const child = children.get(key) as IndexNode<T, Q>;
        this.#delete(child, item, clauses, depth + 1);
        if (child.size === 0) children.delete(key);
      }
    }
  }

  #branchesFor({ named, others }: Split<T, Q>, variable: string): Map<string, Branch<T, Q>> {
    return this.#indexing.named?.includes(variable) ? named : others;
  }

  #newNode(): IndexNode<T, Q> {
    return { size: 0, own: new RankedList(this.#order), split: undefined };
  }

  #newBranch(variable: string, item: T): Branch<T, Q> {
    return { read: this.#indexing.readerOf(variable, item), children: new Map(), all: new RankedList(this.#order) };
  }
}

export function clauseOf(variable: string, keys: Iterable<Key>): Clause {
  return new Map([[variable, new Set(keys)]]);
}

export function keyCount(clause: Clause): number {
  let count = 0;
  for (const keys of clause.values()) count += keys.size;
  return count;
}
