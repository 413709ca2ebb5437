// Checks several writes as one: each object alone, and then all of them against the rules as they would be.
import type { JsonObject } from '../../src/json.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { parentOf } from '../../src/resources/references.ts';
import { Catalog, type CatalogView, type StoredObject } from '../rules/catalog.ts';
import type { Claim } from '../rules/claims.ts';
import type { Rules } from '../rules/rules.ts';
import type { Write } from '../store/store.ts';
import { AdminError, blameOn } from './admin-request.ts';
import { checkDraft } from './drafts.ts';
import { checkIntegrity, checkUnused } from './integrity.ts';

/** Without a value, a deletion. */
export interface Edit extends ResourceRef {
  readonly value?: JsonObject;
}

/** Throws AdminError, which names the first object at fault. */
export function checkEdits(rules: Rules, edits: readonly Edit[]): Write[] {
  const checked = edits.map(({ kind, id, value: draft }) => {
    const ref = { kind, id };
    return { ref, value: draft && blameOn(describeRef(ref), () => checkDraft(rules, ref, draft).value) };
  });
  const writes = checked.map(({ ref, value }): Write => ({ key: keyOf(ref), value, ttl: value && 'keep' }));
  const after = new CatalogAfter(rules.catalog, writes);
  for (const { ref, value } of checked) {
    const parent = parentOf(ref);
    const [orphan] = value ? [] : after.childrenOf(ref);
    if (orphan)
      throw new AdminError(400, `cannot delete ${describeRef(ref)}: it has ${describeRef(orphan)}; delete that too`);
    if (value && parent && !after.get(parent))
      throw new AdminError(400, `invalid ${describeRef(ref)}: ${describeRef(parent)} does not exist`);
    if (value) blameOn(describeRef(ref), () => checkIntegrity(after, ref, value));
    else checkUnused(after, ref, 'change that first');
  }
  return writes;
}

/** A catalog with some writes laid over it. It costs in proportion to those. */
class CatalogAfter implements CatalogView {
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

  all(kind: KindName): StoredObject[] {
    return this.#merge((catalog) => catalog.all(kind));
  }

  referrersOf(ref: ResourceRef): StoredObject[] {
    return this.#merge((catalog) => catalog.referrersOf(ref));
  }

  childrenOf(ref: ResourceRef): StoredObject[] {
    return this.#merge((catalog) => catalog.childrenOf(ref));
  }

  claimantsOf(claim: Claim): StoredObject[] {
    return this.#merge((catalog) => catalog.claimantsOf(claim));
  }

  #merge(select: (catalog: Catalog) => Iterable<StoredObject>): StoredObject[] {
    return [...[...select(this.#base)].filter(({ key }) => !this.#touched.has(key)), ...select(this.#written)];
  }
}
