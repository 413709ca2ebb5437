/** A short id that none of these objects has: one more than the highest number among them. */
export function nextId(taken: readonly { readonly id: string }[]): string {
  const ids = new Set(taken.map(({ id }) => id));
  // Longer numbers are the ids that a gateway makes, and the ones to get away from.
  let next = [...ids].reduce((highest, id) => (/^\d{1,9}$/.test(id) ? Math.max(highest, Number(id)) : highest), 0) + 1;
  while (ids.has(String(next))) next++;
  return String(next);
}
