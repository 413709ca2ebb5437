import { keyOf, type ResourceRef, type Rule } from './keys.ts';
import { type KindName, kindNames, kinds } from './kinds.ts';
import { parentOf, referencesOf } from './references.ts';

/** The kinds that can refer to this one, or live under it. */
export function kindsUsing(kind: KindName): KindName[] {
  return kindNames.filter(
    (other) => kinds[other].parent === kind || kinds[other].references?.some((field) => field.kind === kind),
  );
}

/** `children` are deleted with it. `blockers` are the referrers that a plain delete refuses for. */
export function usersOf<R extends Rule>(
  ref: ResourceRef,
  rules: readonly R[],
): { referrers: R[]; blockers: R[]; children: R[] } {
  const isIt = (other: ResourceRef | undefined): boolean => other !== undefined && keyOf(other) === keyOf(ref);
  const referrers = rules.filter((rule) => referencesOf(rule, rule.value).some(isIt));
  return {
    referrers,
    blockers: referrers.filter((rule) =>
      referencesOf(rule, rule.value).some((reference) => isIt(reference) && !reference.weak),
    ),
    children: rules.filter((rule) => isIt(parentOf(rule))),
  };
}
