import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { each, type Work } from '../base/time-slices.ts';
import type { Write } from '../store/store.ts';
import { Catalog, type CatalogView, type StoredObject } from './catalog.ts';
import type { Claim } from './claims.ts';

/** A catalog with some writes laid over it. It costs in proportion to those. */
export class CatalogAfter implements CatalogView {
  readonly claimsOf: Catalog['claimsOf'];
  readonly #base: Catalog;
  readonly #written: Catalog;
  readonly #touched = new Set<string>();
  /** Passing over what is written costs as much each time. */
  readonly #byKind = new Map<KindName, readonly StoredObject[]>();

  private constructor(base: Catalog) {
    this.claimsOf = base.claimsOf;
    this.#base = base;
    this.#written = new Catalog(base.claimsOf);
  }

  static *of(base: Catalog, writes: readonly Write[]): Work<CatalogAfter> {
    const after = new CatalogAfter(base);
    yield* each(writes, ({ key, value }) => {
      after.#touched.add(key);
      after.#written.apply([{ key, entry: value && { key, value, createdIndex: 0, modifiedIndex: 0 } }]);
    });
    return after;
  }

  get(ref: ResourceRef): StoredObject | undefined {
    return (this.#touched.has(keyOf(ref)) ? this.#written : this.#base).get(ref);
  }

  all(kind: KindName): Iterable<StoredObject> {
    const objects = this.#byKind.get(kind) ?? [...this.#merge((catalog) => catalog.all(kind))];
    this.#byKind.set(kind, objects);
    return objects;
  }

  referrersOf(ref: ResourceRef): Iterable<StoredObject> {
    return this.#merge((catalog) => catalog.referrersOf(ref));
  }

  childrenOf(ref: ResourceRef): Iterable<StoredObject> {
    return this.#merge((catalog) => catalog.childrenOf(ref));
  }

  claimantsOf(claim: Claim): Iterable<StoredObject> {
    return this.#merge((catalog) => catalog.claimantsOf(claim));
  }

  *#merge(select: (catalog: Catalog) => Iterable<StoredObject>): Iterable<StoredObject> {
    for (const object of select(this.#base)) if (!this.#touched.has(object.key)) yield object;
    yield* select(this.#written);
  }
}
