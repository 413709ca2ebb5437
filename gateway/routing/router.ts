import { compareIds } from '../../src/resources/order.ts';
import { type PathPattern, PathTree, parsePattern } from './path-tree.ts';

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

/** Finds the routes whose host and URI fit a request. Its cost depends on their length, not on the number of routes. */
export class Router<R extends Routable> {
  readonly #mode: RouterMode;
  /** By host as written: `example.com`, `*.example.com`, or ANY_HOST. */
  readonly #trees = new Map<string, PathTree<Candidate<R>>>();
  readonly #candidates = new Map<R, Candidate<R>[]>();
  /** How many wildcard hosts have a suffix of each length. */
  readonly #suffixLengths = new Map<number, number>();
  #anyHost: PathTree<Candidate<R>> | undefined = undefined;

  constructor(mode: RouterMode) {
    this.#mode = mode;
  }

  add(route: R): void {
    const hosts = route.hosts.length > 0 ? [...new Set(route.hosts)] : [ANY_HOST];
    const candidates = hosts.flatMap((host) => route.uris.map((uri) => this.#candidate(route, host, uri)));
    for (const candidate of candidates) this.#treeFor(candidate.host).add(candidate);
    this.#candidates.set(route, candidates);
  }

  remove(route: R): void {
    for (const candidate of this.#candidates.get(route) ?? []) {
      const tree = this.#treeFor(candidate.host);
      tree.remove(candidate);
      if (tree.isEmpty) {
        this.#trees.delete(candidate.host);
        this.#noteHost(candidate.host, -1);
      }
    }
    this.#candidates.delete(route);
  }

  /** The candidates for a request, best first. Their other conditions are the caller's to check. */
  find(host: string, path: string): Candidate<R>[] {
    const found: Candidate<R>[] = [];
    this.#anyHost?.collect(path, found);
    if (host !== ANY_HOST && this.#trees.size > (this.#anyHost ? 1 : 0)) {
      this.#trees.get(host)?.collect(path, found);
      for (const length of this.#suffixLengths.keys()) {
        if (length <= host.length) this.#trees.get(`*${host.slice(host.length - length)}`)?.collect(path, found);
      }
    }
    return found.length > 1 ? found.sort(bestFirst) : found;
  }

  #candidate(route: R, host: string, uri: string): Candidate<R> {
    const pattern = parsePattern(uri, this.#mode === 'radixtree_uri_with_parameter');
    const hostRank = host === ANY_HOST || host.startsWith('*') ? host.length : EXACT;
    return {
      route,
      host,
      pattern,
      hostRank: this.#mode === 'radixtree_host_uri' ? hostRank : 0,
      pathRank: pattern.names.length === 0 ? EXACT : (pattern.literals[0]?.length ?? 0),
    };
  }

  #treeFor(host: string): PathTree<Candidate<R>> {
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

function bestFirst<R extends Routable>(a: Candidate<R>, b: Candidate<R>): number {
  return (
    b.hostRank - a.hostRank ||
    b.pathRank - a.pathRank ||
    b.route.priority - a.route.priority ||
    b.pattern.uri.length - a.pattern.uri.length ||
    a.route.age - b.route.age ||
    compareIds(a.route.id, b.route.id)
  );
}
