import { fitsTail, parseTail, type TailSegment, tailParameters } from './path-tail.ts';

/** One `uri` of one route. */
export interface PathPattern {
  readonly uri: string;
  /** The fixed text before, between and after the parameters. */
  readonly literals: readonly string[];
  /** One name for each parameter, and a last one for the rest of a prefix. */
  readonly names: readonly string[];
  readonly isPrefix: boolean;
  /** For a wildcard that has more after it: the segments that the rest of the prefix must fit. */
  readonly tail?: readonly TailSegment[];
}

/** As in APISIX, the first `*` ends the fixed start, and whatever follows it in its segment is at most a name. */
export function parsePattern(uri: string, withParameters: boolean): PathPattern {
  const rest = (withParameters ? /\*(\w*$)?/ : /\*/).exec(uri);
  const path = rest ? uri.slice(0, rest.index) : uri;
  const tail = rest && path.endsWith('/') ? parseTail(uri.slice(rest.index), withParameters) : undefined;
  const parts = withParameters ? path.split(/(?<=\/):([^/]+)/) : [path];
  const names = parts.filter((_, index) => index % 2 === 1);
  return {
    uri,
    literals: parts.filter((_, index) => index % 2 === 0),
    names: rest ? [...names, rest[1] || ':ext'] : names,
    isPrefix: rest !== null,
    ...(tail && { tail }),
  };
}

/** The values of a matching path's parameters, by name. */
export function extractParameters({ literals, names, isPrefix, tail }: PathPattern, path: string): Map<string, string> {
  const values = new Map<string, string>();
  let at = 0;
  for (const [index, name] of names.entries()) {
    const start = at + (literals[index]?.length ?? 0);
    at = isPrefix && index === names.length - 1 ? path.length : segmentEnd(path, start);
    values.set(name, path.slice(start, at));
  }
  return tail ? new Map([...values, ...tailParameters(tail, values.get(':ext') ?? '')]) : values;
}

function segmentEnd(path: string, from: number): number {
  const slash = path.indexOf('/', from);
  return slash < 0 ? path.length : slash;
}

interface Patterned {
  readonly pattern: PathPattern;
}

class TreeNode<T> {
  label: string;
  children: Map<number, TreeNode<T>> | undefined = undefined;
  parameter: TreeNode<T> | undefined = undefined;
  exact: T | undefined = undefined;
  prefixed: T | undefined = undefined;
  /** By URI. */
  tailed: Map<string, T> | undefined = undefined;

  constructor(label: string) {
    this.label = label;
  }

  get isEmpty(): boolean {
    return !this.children?.size && !this.parameter && !this.exact && !this.prefixed && !this.tailed?.size;
  }

  /** The child that `text` goes on into, made or split as needed. */
  childFor(text: string): TreeNode<T> {
    this.children ??= new Map();
    const child = this.children.get(text.charCodeAt(0)) ?? new TreeNode<T>(text);
    let shared = 0;
    while (shared < child.label.length && child.label[shared] === text[shared]) shared++;
    let next = child;
    if (shared < child.label.length) {
      next = new TreeNode<T>(child.label.slice(0, shared));
      child.label = child.label.slice(shared);
      next.children = new Map([[child.label.charCodeAt(0), child]]);
    }
    this.children.set(text.charCodeAt(0), next);
    return next;
  }
}

/** A radix tree with one item for each shape of pattern. Every operation costs in proportion to one path's length. */
export class PathTree<T extends Patterned> {
  readonly #root = new TreeNode<T>('');

  get isEmpty(): boolean {
    return this.#root.isEmpty;
  }

  /** Returns the tree's item for this shape: `item`, unless there was one already. */
  add(item: T): T {
    const node = this.#trail(item.pattern).at(-1) as TreeNode<T>;
    const { uri, tail } = item.pattern;
    if (tail) {
      node.tailed ??= new Map();
      if (!node.tailed.has(uri)) node.tailed.set(uri, item);
      return node.tailed.get(uri) as T;
    }
    const slot = slotOf(item.pattern);
    node[slot] ??= item;
    return node[slot];
  }

  remove({ pattern }: T): void {
    const trail = this.#trail(pattern);
    const last = trail.at(-1) as TreeNode<T>;
    if (pattern.tail) last.tailed?.delete(pattern.uri);
    else last[slotOf(pattern)] = undefined;
    for (let node = trail.pop(); node?.isEmpty && trail.length > 0; node = trail.pop()) {
      const parent = trail.at(-1) as TreeNode<T>;
      if (parent.parameter === node) parent.parameter = undefined;
      else parent.children?.delete(node.label.charCodeAt(0));
    }
  }

  /** Appends every item whose pattern fits `path`. */
  collect(path: string, found: T[]): void {
    collectFrom(this.#root, path, 0, found);
  }

  #trail({ literals }: PathPattern): TreeNode<T>[] {
    let node = this.#root;
    const trail = [node];
    for (const [index, literal] of literals.entries()) {
      if (index > 0) {
        node.parameter ??= new TreeNode('');
        node = node.parameter;
        trail.push(node);
      }
      for (let at = 0; at < literal.length; at += node.label.length) {
        node = node.childFor(literal.slice(at));
        trail.push(node);
      }
    }
    return trail;
  }
}

function slotOf({ isPrefix }: PathPattern): 'prefixed' | 'exact' {
  return isPrefix ? 'prefixed' : 'exact';
}

function collectTailed<T extends Patterned>(items: Iterable<T>, rest: string, found: T[]): void {
  const segments = rest.split('/');
  for (const item of items) if (fitsTail(item.pattern.tail ?? [], segments)) found.push(item);
}

function collectFrom<T extends Patterned>(start: TreeNode<T>, path: string, from: number, found: T[]): void {
  let at = from;
  for (let node: TreeNode<T> | undefined = start; node !== undefined; ) {
    // A child was found by its label's first character.
    if (node.label.length > 1 && !path.startsWith(node.label, at)) return;
    at += node.label.length;
    if (node.prefixed) found.push(node.prefixed);
    if (node.tailed) collectTailed(node.tailed.values(), path.slice(at), found);
    if (at === path.length) {
      if (node.exact) found.push(node.exact);
      return;
    }
    if (node.parameter && path[at] !== '/') collectFrom(node.parameter, path, segmentEnd(path, at), found);
    node = node.children?.get(path.charCodeAt(at));
  }
}
