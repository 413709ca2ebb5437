import { keyOf, parseKey, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import { parentOf, referencesOf } from '../../src/resources/references.ts';
import { SetMap } from '../set-map.ts';
import type { Change, Entry } from '../store/store.ts';
import type { Claim } from './claims.ts';

export interface StoredObject extends Entry, ResourceRef {}

/** What the rules between objects are checked against. */
export interface CatalogView extends Pick<Catalog, 'get' | 'claimsOf'> {
  all(kind: KindName): Iterable<StoredObject>;
  referrersOf(ref: ResourceRef): Iterable<StoredObject>;
  claimantsOf(claim: Claim): Iterable<StoredObject>;
}

/** The store's contents in memory, indexed by kind, by what refers to what, and by what must be unique. */
export class Catalog {
  readonly #objects = new Map<string, StoredObject>();
  readonly #byKind = new SetMap<KindName, StoredObject>();
  readonly #referrers = new SetMap<string, StoredObject>();
  readonly #children = new SetMap<string, StoredObject>();
  readonly #claims = new WeakMap<StoredObject, readonly Claim[]>();
  readonly #claimants = new SetMap<string, StoredObject>();
  readonly claimsOf: (ref: ResourceRef, value: unknown) => readonly Claim[];

  constructor(claimsOf: Catalog['claimsOf']) {
    this.claimsOf = claimsOf;
  }

  get(ref: ResourceRef): StoredObject | undefined {
    return this.#objects.get(keyOf(ref));
  }

  at(key: string): StoredObject | undefined {
    return this.#objects.get(key);
  }

  all(kind: KindName): ReadonlySet<StoredObject> {
    return this.#byKind.get(kind);
  }

  /** Kind by kind, in the registry's order. */
  everything(): StoredObject[] {
    return kindNames.flatMap((kind) => [...this.all(kind)]);
  }

  referrersOf(ref: ResourceRef): ReadonlySet<StoredObject> {
    return this.#referrers.get(keyOf(ref));
  }

  childrenOf(ref: ResourceRef): ReadonlySet<StoredObject> {
    return this.#children.get(keyOf(ref));
  }

  claimantsOf({ token }: Claim): ReadonlySet<StoredObject> {
    return this.#claimants.get(token);
  }

  /** Returns the objects that changed. Keys of no known kind are passed over. */
  apply(changes: readonly Change[]): ResourceRef[] {
    return changes.flatMap(({ key, entry }) => {
      const ref = parseKey(key);
      if (!ref) return [];
      const previous = this.#objects.get(key);
      if (previous) this.#index(previous, 'delete');
      if (entry) {
        const object = { ...entry, ...ref };
        this.#objects.set(key, object);
        this.#index(object, 'add');
      } else this.#objects.delete(key);
      return [ref];
    });
  }

  #index(object: StoredObject, action: 'add' | 'delete'): void {
    const parent = parentOf(object);
    this.#byKind[action](object.kind, object);
    if (parent) this.#children[action](keyOf(parent), object);
    for (const target of referencesOf(object, object.value)) this.#referrers[action](keyOf(target), object);
    // What it claimed when it came: a reload may have changed its plugins since.
    const claims = this.#claims.get(object) ?? this.claimsOf(object, object.value);
    if (claims.length > 0) this.#claims.set(object, claims);
    for (const { token } of claims) this.#claimants[action](token, object);
  }
}
