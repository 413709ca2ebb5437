import type { JsonObject } from '../json.ts';

/** What an object is comes first, then what it matches, and the long parts last. All else is in alphabetical order. */
const FIRST = ['id', 'username', 'name', 'desc', 'labels', 'uri', 'uris', 'host', 'hosts', 'methods'];
const LAST = ['upstream', 'plugins'];

export function compareFieldNames(a: string, b: string): number {
  const rank = (name: string): number =>
    FIRST.includes(name) ? FIRST.indexOf(name) - FIRST.length : LAST.indexOf(name) + 1;
  return rank(a) - rank(b) || Number(a > b) - Number(a < b);
}

export function inReadingOrder(value: JsonObject): [string, unknown][] {
  return Object.entries(value).sort(([a], [b]) => compareFieldNames(a, b));
}
