// What uses what, as the rows of a tree. Under each object stand those that use it.
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import { targetsOf } from '../../src/resources/references.ts';
import type { Replica } from '../../src/resources/replica.ts';
import { summaryOf } from '../session/summary.ts';

/** The kinds that exist to be used come first. */
export const SHARED_KINDS: readonly KindName[] = ['upstream', 'service', 'plugin_config', 'consumer_group', 'proto'];

export interface TreeRow {
  /** The keys from its root down. An object has a row under each object that it uses. */
  readonly path: string;
  readonly parentPath: string | undefined;
  readonly ref: ResourceRef;
  /** Absent for an object that is used but does not exist. */
  readonly rule: LiveRule | undefined;
  /** The lines that join it to its parent. */
  readonly branch: string;
  readonly hasUsers: boolean;
  readonly isOpen: boolean;
}

export const pathOf = (refs: readonly ResourceRef[]): string => refs.map(keyOf).join('\n');

/** The tree of one version of the rules. */
export class UsageTree {
  readonly size: number;
  readonly #rules: Replica;
  readonly #roots: readonly ResourceRef[];
  readonly #routes = new Map<string, readonly LiveRule[]>();

  constructor(rules: Replica) {
    const all = [...new Set([...SHARED_KINDS, ...kindNames])].flatMap((kind) => rules.all(kind));
    const missing = all.flatMap(targetsOf).filter((target) => !rules.get(target));
    this.size = all.length;
    this.#rules = rules;
    this.#roots = [
      ...new Map(missing.map((ref) => [keyOf(ref), ref])).values(),
      ...all.filter((rule) => targetsOf(rule).length === 0),
    ];
  }

  /** With `words`, only the objects that have them all, under the objects that they use. */
  rows(isOpen: (path: string) => boolean, words: readonly string[]): TreeRow[] {
    const matches = (ref: ResourceRef): boolean => {
      const rule = this.#rules.get(ref);
      const text = `${describeRef(ref).toLowerCase()} ${rule ? summaryOf(rule).text : ''}`;
      return words.every((word) => text.includes(word));
    };
    const leadsToMatch = (trail: readonly ResourceRef[]): boolean =>
      matches(trail.at(-1) as ResourceRef) || this.#below(trail).some(leadsToMatch);
    const rowsOf = (trails: ResourceRef[][], indent: string | undefined, isSought: boolean): TreeRow[] =>
      (isSought ? trails.filter(leadsToMatch) : trails).flatMap((trail, index, { length }) => {
        const [ref, path, below] = [trail.at(-1) as ResourceRef, pathOf(trail), this.#below(trail)];
        const seeksBelow = isSought && !matches(ref);
        const [corner, rail] = indent === undefined ? ['', ''] : index === length - 1 ? ['└─', '  '] : ['├─', '│ '];
        const row = {
          path,
          parentPath: indent === undefined ? undefined : pathOf(trail.slice(0, -1)),
          ref,
          rule: this.#rules.get(ref),
          branch: (indent ?? '') + corner,
          hasUsers: below.length > 0,
          isOpen: below.length > 0 && (seeksBelow || isOpen(path)),
        };
        return [row, ...(row.isOpen ? rowsOf(below, (indent ?? '') + rail, seeksBelow) : [])];
      });
    return rowsOf(
      this.#roots.map((root) => [root]),
      undefined,
      words.length > 0,
    );
  }

  /** From a root down to the object, by the first thing that each uses. */
  trailTo(ref: ResourceRef, below: readonly ResourceRef[] = []): ResourceRef[] {
    const trail = [ref, ...below];
    const rule = this.#rules.get(ref);
    const next = rule && targetsOf(rule).find((target) => !isIn(trail, target));
    return next ? this.trailTo(next, trail) : trail;
  }

  /** The routes that depend on it, directly or through a service or a plugin config. */
  routesUsing(ref: ResourceRef): readonly LiveRule[] {
    const known = this.#routes.get(keyOf(ref));
    if (known) return known;
    // Stream routes can refer to each other in a circle.
    this.#routes.set(keyOf(ref), []);
    const users = this.#rules.usersOf(ref).flat();
    const routes = [...new Set(users.flatMap((user) => (user.kind === 'route' ? user : this.routesUsing(user))))];
    this.#routes.set(keyOf(ref), routes);
    return routes;
  }

  #below(trail: readonly ResourceRef[]): ResourceRef[][] {
    const users = this.#rules.usersOf(trail.at(-1) as ResourceRef).flat();
    return users.filter((user) => !isIn(trail, user)).map((user) => [...trail, user]);
  }
}

function isIn(trail: readonly ResourceRef[], { kind, id }: ResourceRef): boolean {
  return trail.some((ref) => ref.kind === kind && ref.id === id);
}
