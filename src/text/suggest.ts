import { distance } from 'fastest-levenshtein';

/** The candidate that `typed` is most likely a slip for, if any is close enough. */
export function closest(typed: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = typed.length <= 3 ? 2 : Math.max(3, Math.ceil(typed.length / 4));
  const a = typed.toLowerCase();
  for (const candidate of candidates) {
    const b = candidate.toLowerCase();
    if (Math.abs(a.length - b.length) >= bestDistance) continue;
    const apart = isOneSwapApart(a, b) ? 1 : distance(a, b);
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

function isOneSwapApart(a: string, b: string): boolean {
  const at = [...a].findIndex((char, index) => char !== b[index]);
  return at >= 0 && a.slice(0, at) + a.charAt(at + 1) + a.charAt(at) + a.slice(at + 2) === b;
}

/** A hint to append to a message, with its leading space; empty when nothing is close. */
export function didYouMean(typed: string, candidates: Iterable<string>): string {
  const match = closest(typed, candidates);
  return match === undefined ? '' : ` (did you mean \`${match}\`?)`;
}
