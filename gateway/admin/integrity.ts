// The rules that hold between objects.
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { referencesOf } from '../../src/resources/references.ts';
import { invalid } from '../../src/schema/problems.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import type { CatalogView } from '../rules/catalog.ts';
import { AdminError } from './admin-request.ts';

const MOST_NAMED = 5;

export function checkIntegrity(catalog: CatalogView, ref: ResourceRef, value: unknown): void {
  for (const reference of referencesOf(ref, value)) {
    const { path, kind, id } = reference;
    if (keyOf(reference) === keyOf(ref)) throw invalid(path, 'names the object itself');
    const target = catalog.get(reference);
    if (!target) {
      const hint =
        id.length > 3
          ? didYouMean(
              id,
              [...catalog.all(kind)].map((other) => other.id),
            )
          : '';
      throw invalid(path, `names ${describeRef(reference)}, which does not exist${hint || '; create it first'}`);
    }
    if (kind === 'ssl' && target.value.type !== 'client') {
      throw invalid(path, `names ${describeRef(reference)}, whose \`type\` must be client`);
    }
  }
  for (const claim of catalog.claimsOf(ref, value)) {
    const rival = [...catalog.claimantsOf(claim)].find((other) => other.key !== keyOf(ref));
    if (rival) throw invalid(claim.path, `is already used by ${describeRef(rival)}; ${claim.fix}`);
  }
}

export function checkUnused(catalog: CatalogView, ref: ResourceRef, fix: string): void {
  const users = [...catalog.referrersOf(ref)].filter((user) =>
    referencesOf(user, user.value).some((reference) => !reference.weak && keyOf(reference) === keyOf(ref)),
  );
  if (users.length === 0) return;
  const more = users.length > MOST_NAMED ? ` and ${users.length - MOST_NAMED} more` : '';
  const named = users.slice(0, MOST_NAMED).map(describeRef).join(', ') + more;
  throw new AdminError(400, `cannot delete ${describeRef(ref)}: it is used by ${named}; ${fix}`);
}
