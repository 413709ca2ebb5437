import { compareIds } from '../../src/resources/order.ts';
import { IndexedList, type Indexing } from './indexed-list.ts';
import { type PathPattern, PathTree, parsePattern } from './path-tree.ts';
import { firstAmong, firstOf } from './ranked-list.ts';

export const ROUTER_MODES = ['radixtree_host_uri', 'radixtree_uri', 'radixtree_uri_with_parameter'] as const;
export type RouterMode = (typeof ROUTER_MODES)[number];

export interface Routable {
  /** Decides between routes that were made together. */
  readonly id: string;
  readonly uris: readonly string[];
  /** Lower case; empty for any host. */
  readonly hosts: readonly string[];
  readonly priority: number;
  /** Decides between routes that are otherwise equal: the lower wins. */
  readonly age: number;
}

/** A route, under one of its hosts and one of its URIs. */
export interface Candidate<R> {
  readonly route: R;
  readonly host: string;
  readonly pattern: PathPattern;
  /** Higher is more specific. */
  readonly hostRank: number;
  readonly pathRank: number;
}

const EXACT = 1 << 20;
const ANY_HOST = '';

interface Entry<R extends Routable> extends Candidate<R> {
  readonly bucket: Bucket<R>;
  /** Sorts as the route's id does. */
  idKey: string | undefined;
}

/** The candidates with one host and one shape of pattern, and so with the same ranks. */
class Bucket<R extends Routable> extends IndexedList<Entry<R>> {
  readonly pattern: PathPattern;
  readonly hostRank: number;
  readonly pathRank: number;

  constructor(host: string, pattern: PathPattern, mode: RouterMode) {
    super(bestFirst);
    const hostRank = host === ANY_HOST || host.startsWith('*') ? host.length : EXACT;
    this.pattern = pattern;
    this.hostRank = mode === 'radixtree_host_uri' ? hostRank : 0;
    this.pathRank = pattern.names.length === 0 ? EXACT : (pattern.literals[0]?.length ?? 0);
  }
}

/** Finds the routes whose host and URI fit a request. Its cost depends on their length, not on the number of routes. */
export class Router<R extends Routable> {
  readonly #mode: RouterMode;
  /** By host as written: `example.com`, `*.example.com`, or ANY_HOST. */
  readonly #trees = new Map<string, PathTree<Bucket<R>>>();
  readonly #entries = new Map<R, Entry<R>[]>();
  /** How many wildcard hosts have a suffix of each length. */
  readonly #suffixLengths = new Map<number, number>();
  #anyHost: PathTree<Bucket<R>> | undefined = undefined;
  /** Routes that share a path tend to come together. */
  #lastAdded: Entry<R> | undefined = undefined;

  constructor(mode: RouterMode) {
    this.#mode = mode;
  }

  add(route: R): void {
    const entries: Entry<R>[] = [];
    for (const host of route.hosts.length > 0 ? new Set(route.hosts) : [ANY_HOST])
      for (const uri of route.uris) entries.push(this.#enter(route, host, uri));
    // A copy has no spare room.
    this.#entries.set(route, entries.slice());
  }

  remove(route: R): void {
    for (const entry of this.#entries.get(route) ?? []) {
      const { bucket, host } = entry;
      bucket.remove(entry);
      if (bucket.size > 0) continue;
      this.#lastAdded = undefined;
      const tree = this.#treeFor(host);
      tree.remove(bucket);
      if (tree.isEmpty) {
        this.#trees.delete(host);
        this.#noteHost(host, -1);
      }
    }
    this.#entries.delete(route);
  }

  /** Visits the candidates best first, less some that `indexing` rules out, until `visit` gives a result. */
  first<Q, T>(
    host: string,
    path: string,
    indexing: Indexing<Candidate<R>, Q>,
    query: Q,
    visit: (candidate: Candidate<R>, query: Q) => T | undefined,
  ): T | undefined {
    const buckets = this.#bucketsFor(host, path);
    const only = buckets.length === 1 ? buckets[0] : undefined;
    if (only?.isShort) return firstOf(only.items, query, visit);
    for (let start = 0, end = 1; start < buckets.length; start = end++) {
      const bucket = buckets[start] as Bucket<R>;
      while (end < buckets.length && byRank(bucket, buckets[end] as Bucket<R>) === 0) end++;
      let result: T | undefined;
      if (end === start + 1 && bucket.isShort) result = firstOf(bucket.items, query, visit);
      else {
        const lists: (readonly Entry<R>[])[] = [];
        for (let at = start; at < end; at++) buckets[at]?.select(indexing, query, lists);
        result = firstAmong(lists, bestFirst, query, visit);
      }
      if (result !== undefined) return result;
    }
    return undefined;
  }

  /** All the candidates for a request, best first. Their other conditions are the caller's to check. */
  find(host: string, path: string): Candidate<R>[] {
    const found: Entry<R>[] = [];
    for (const { items } of this.#bucketsFor(host, path)) for (const entry of items) found.push(entry);
    return found.sort((a, b) => byRank(a, b) || bestFirst(a, b));
  }

  /** Whether `route` is among the candidates for a request. */
  offers(route: R, host: string, path: string): boolean {
    const buckets = this.#bucketsFor(host, path);
    return this.#entries.get(route)?.some(({ bucket }) => buckets.includes(bucket)) ?? false;
  }

  /** Best first. */
  #bucketsFor(host: string, path: string): Bucket<R>[] {
    const found: Bucket<R>[] = [];
    this.#anyHost?.collect(path, found);
    if (host !== ANY_HOST && this.#trees.size > (this.#anyHost ? 1 : 0)) {
      this.#trees.get(host)?.collect(path, found);
      for (const length of this.#suffixLengths.keys()) {
        if (length <= host.length) this.#trees.get(`*${host.slice(host.length - length)}`)?.collect(path, found);
      }
    }
    // There are few, and nearly in reverse order: `sort` would take longer than finding them did.
    if (found.length > 1) found.reverse();
    for (let next = 1; next < found.length; next++) {
      const bucket = found[next] as Bucket<R>;
      let at = next;
      for (; at > 0 && byRank(found[at - 1] as Bucket<R>, bucket) > 0; at--) found[at] = found[at - 1] as Bucket<R>;
      found[at] = bucket;
    }
    return found;
  }

  #enter(route: R, host: string, uri: string): Entry<R> {
    const last = this.#lastAdded?.pattern.uri === uri ? this.#lastAdded : undefined;
    const pattern = last?.pattern ?? parsePattern(uri, this.#mode === 'radixtree_uri_with_parameter');
    const bucket = last?.host === host ? last.bucket : this.#treeFor(host).add(new Bucket(host, pattern, this.#mode));
    const { hostRank, pathRank } = bucket;
    // Linking can be done in slices, and the sort that needs these keys cannot.
    const idKey = bucket.isShort ? undefined : paddedId(route.id);
    const entry = { route, host, pattern, hostRank, pathRank, bucket, idKey };
    bucket.add(entry);
    this.#lastAdded = entry;
    return entry;
  }

  #treeFor(host: string): PathTree<Bucket<R>> {
    let tree = this.#trees.get(host);
    if (!tree) {
      tree = new PathTree();
      this.#trees.set(host, tree);
      this.#noteHost(host, 1);
    }
    return tree;
  }

  #noteHost(host: string, change: 1 | -1): void {
    this.#anyHost = this.#trees.get(ANY_HOST);
    if (!host.startsWith('*')) return;
    const length = host.length - 1;
    const count = (this.#suffixLengths.get(length) ?? 0) + change;
    if (count === 0) this.#suffixLengths.delete(length);
    else this.#suffixLengths.set(length, count);
  }
}

type Ranked = Pick<Candidate<unknown>, 'hostRank' | 'pathRank'>;

function byRank(a: Ranked, b: Ranked): number {
  return b.hostRank - a.hostRank || b.pathRank - a.pathRank;
}

/** Among candidates of one rank. */
function bestFirst<R extends Routable>(a: Entry<R>, b: Entry<R>): number {
  return (
    b.route.priority - a.route.priority ||
    b.pattern.uri.length - a.pattern.uri.length ||
    a.route.age - b.route.age ||
    byId(a, b)
  );
}

/** As `compareIds`, which pads both ids anew each time: too slow to sort ten thousand by. */
function byId<R extends Routable>(a: Entry<R>, b: Entry<R>): number {
  a.idKey ??= paddedId(a.route.id);
  b.idKey ??= paddedId(b.route.id);
  if (a.idKey === b.idKey) return compareIds(a.route.id, b.route.id);
  return a.idKey < b.idKey ? -1 : 1;
}

function paddedId(id: string): string {
  return id.replace(/\d+/g, (digits) => digits.padStart(24, '0'));
}
