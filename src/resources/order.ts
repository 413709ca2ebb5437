import type { ResourceRef } from './keys.ts';
import { DEPENDENCY_ORDER } from './kinds.ts';

/** 9 comes before 10. It does not depend on the locale, as the router and dumps must not. */
export function compareIds(a: string, b: string): number {
  if (a === b) return 0;
  const padded = (id: string): string => id.replace(/\d+/g, (digits) => digits.padStart(24, '0'));
  const [first, second] = padded(a) === padded(b) ? [a, b] : [padded(a), padded(b)];
  return first < second ? -1 : Number(first > second);
}

export function inDependencyOrder(a: ResourceRef, b: ResourceRef): number {
  return DEPENDENCY_ORDER.indexOf(a.kind) - DEPENDENCY_ORDER.indexOf(b.kind) || compareIds(a.id, b.id);
}
