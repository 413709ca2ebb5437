import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import type { Write } from '../store/store.ts';
import { Catalog, type CatalogView, type StoredObject } from './catalog.ts';
import type { Claim } from './claims.ts';

/** A catalog with some writes laid over it. It costs in proportion to those. */
export class CatalogAfter implements CatalogView {
  readonly claimsOf: Catalog['claimsOf'];
  readonly #base: Catalog;
  readonly #written: Catalog;
  readonly #touched: ReadonlySet<string>;

  constructor(base: Catalog, writes: readonly Write[]) {
    this.claimsOf = base.claimsOf;
    this.#base = base;
    this.#touched = new Set(writes.map(({ key }) => key));
    this.#written = new Catalog(base.claimsOf);
    this.#written.apply(
      writes.map(({ key, value }) => ({ key, entry: value && { key, value, createdIndex: 0, modifiedIndex: 0 } })),
    );
  }

  get(ref: ResourceRef): StoredObject | undefined {
    return (this.#touched.has(keyOf(ref)) ? this.#written : this.#base).get(ref);
  }

  all(kind: KindName): Iterable<StoredObject> {
    return this.#merge((catalog) => catalog.all(kind));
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
