/** An object is checked in one step, and each value in it can be a pattern to compile. */
export const MOST_VALUES_FOR_VIEWERS = 3000;

export function isTooLargeForViewers(value: unknown): boolean {
  let left = MOST_VALUES_FOR_VIEWERS;
  const fits = (part: unknown): boolean => {
    if (typeof part !== 'object' || part === null) return true;
    left -= (Array.isArray(part) ? part : Object.keys(part)).length;
    return left >= 0 && Object.values(part).every(fits);
  };
  return !fits(value);
}
