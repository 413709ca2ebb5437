import type { LiveRule } from '../insight/apply.ts';
import { keyOf, type ResourceRef } from './keys.ts';
import type { KindName } from './kinds.ts';
import { targetsOf } from './references.ts';
import { kindsUsing } from './users.ts';

const byId = new Intl.Collator('en', { numeric: true });

interface Collection {
  readonly rules: Map<string, LiveRule>;
  /** These two are made when first asked for. */
  sorted?: readonly LiveRule[];
  byTarget?: Map<string, LiveRule[]>;
}

/** A client's copy of a gateway's rules. Reading it costs nothing in proportion to their number, once it has settled. */
export class Replica {
  /** It goes up with each change. */
  version = 0;
  readonly #collections = new Map<KindName, Collection>();

  get({ kind, id }: ResourceRef): LiveRule | undefined {
    return this.#collection(kind).rules.get(id);
  }

  /** It is the same list until one of its objects changes. */
  all(kind: KindName): readonly LiveRule[] {
    const collection = this.#collection(kind);
    collection.sorted ??= [...collection.rules.values()].sort((a, b) => byId.compare(a.id, b.id));
    return collection.sorted;
  }

  /** Those that refer to it or live under it, in one list for each kind. */
  usersOf(ref: ResourceRef): (readonly LiveRule[])[] {
    return kindsUsing(ref.kind).map((kind) => this.#byTarget(kind).get(keyOf(ref)) ?? []);
  }

  apply(put: readonly LiveRule[], deleted: readonly ResourceRef[]): void {
    for (const rule of put) this.#changing(rule.kind).set(rule.id, rule);
    for (const { kind, id } of deleted) this.#changing(kind).delete(id);
  }

  /** Touches only what differs. */
  replace(kind: KindName, rules: readonly LiveRule[]): void {
    const ids = new Set(rules.map(({ id }) => id));
    const differs = (rule: LiveRule): boolean => JSON.stringify(this.get(rule)) !== JSON.stringify(rule);
    this.apply(
      rules.filter(differs),
      this.all(kind).filter(({ id }) => !ids.has(id)),
    );
  }

  #byTarget(kind: KindName): Map<string, LiveRule[]> {
    const collection = this.#collection(kind);
    if (collection.byTarget) return collection.byTarget;
    collection.byTarget = new Map();
    for (const rule of this.all(kind)) {
      for (const key of targetsOf(rule).map(keyOf)) {
        if (!collection.byTarget.has(key)) collection.byTarget.set(key, []);
        collection.byTarget.get(key)?.push(rule);
      }
    }
    return collection.byTarget;
  }

  #changing(kind: KindName): Collection['rules'] {
    const { rules } = this.#collection(kind);
    this.#collections.set(kind, { rules });
    this.version++;
    return rules;
  }

  #collection(kind: KindName): Collection {
    if (!this.#collections.has(kind)) this.#collections.set(kind, { rules: new Map() });
    return this.#collections.get(kind) as Collection;
  }
}
