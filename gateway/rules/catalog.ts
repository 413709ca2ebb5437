import { keyOf, parseKey, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import { parentOf, referencesOf } from '../../src/resources/references.ts';
import { SetMap } from '../base/set-map.ts';
import { each, type Work } from '../base/time-slices.ts';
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
  #objects = new Map<string, StoredObject>();
  #byKind = new SetMap<KindName, StoredObject>();
  #referrers = new SetMap<string, StoredObject>();
  #children = new SetMap<string, StoredObject>();
  #claims = new WeakMap<StoredObject, readonly Claim[]>();
  #claimants = new SetMap<string, StoredObject>();
  readonly claimsOf: (ref: ResourceRef, value: unknown) => readonly Claim[];

  constructor(claimsOf: Catalog['claimsOf']) {
    this.claimsOf = claimsOf;
  }

  get size(): number {
    return this.#objects.size;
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
    return ([] as StoredObject[]).concat(...kindNames.map((kind) => [...this.all(kind)]));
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
      this.put(key, entry && { ...entry, ...ref });
      return [ref];
    });
  }

  /** Without an object, a deletion. */
  put(key: string, object: StoredObject | undefined): void {
    const previous = this.#objects.get(key);
    if (previous) this.#index(previous, 'delete');
    if (object) {
      this.#objects.set(key, object);
      this.#index(object, 'add');
    } else this.#objects.delete(key);
  }

  /** A catalog with the same objects, but for those whose keys are in `without`. */
  *copy(without: { has(key: string): boolean }): Work<Catalog> {
    const copy = new Catalog(this.claimsOf);
    copy.#claims = this.#claims;
    for (const kind of kindNames)
      yield* each(this.all(kind), (object) => without.has(object.key) || copy.put(object.key, object));
    return copy;
  }

  /** Takes over a copy's contents in one step. */
  adopt(copy: Catalog): void {
    this.#objects = copy.#objects;
    this.#byKind = copy.#byKind;
    this.#referrers = copy.#referrers;
    this.#children = copy.#children;
    this.#claimants = copy.#claimants;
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
