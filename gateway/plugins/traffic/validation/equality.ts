// When two JSON values are the same, for `const`, `enum` and `uniqueItems`.
import { isObject } from '../../../../src/json.ts';
import {
  chunksOf,
  isList,
  isMap,
  itemsOf,
  type JsonList,
  LargeJson,
  membersOf,
  sizeOf,
} from '../../../bodies/large-json.ts';
import { spend } from './check.ts';

/** So that nobody can prepare items that collide. */
const SEEDS = [0, 1].map(() => (Math.random() * 2 ** 32) | 0) as [number, number];

/** `wanted` is a schema's, and never large. */
export function isEqual(wanted: unknown, value: unknown): boolean {
  spend(1);
  if (Array.isArray(wanted)) {
    if (!isList(value) || sizeOf(value) !== wanted.length) return false;
    return [...itemsOf(value)].every((item, index) => isEqual(wanted[index], item));
  }
  if (!isObject(wanted)) return wanted === value;
  if (!isMap(value)) return false;
  const size = sizeOf(value);
  spend(size);
  if (size !== sizeOf(wanted)) return false;
  return [...membersOf(value)].every(([name, member]) => Object.hasOwn(wanted, name) && isEqual(wanted[name], member));
}

export function hasUniqueItems(list: JsonList): boolean {
  if (!(list instanceof LargeJson)) return list.length < 2 || new Set(list.map(canonical)).size === list.length;
  // The texts of millions of items would not fit in memory. Only those with one fingerprint are compared.
  const prints = new Float64Array(list.size);
  let count = 0;
  for (const chunk of chunksOf(list)) {
    const own = chunk.map(fingerprint);
    if (new Set(own).size < own.length && !hasUniqueItems(chunk)) return false;
    prints.set(own, count);
    count += own.length;
  }
  prints.sort();
  for (let index = 1; index < count; index++)
    if (prints[index] === prints[index - 1] && hasTwice(list, prints[index] as number)) return false;
  return true;
}

function hasTwice(list: LargeJson, print: number): boolean {
  const seen = new Set<string>();
  for (const item of itemsOf(list)) {
    if (fingerprint(item) !== print) continue;
    const text = canonical(item);
    if (seen.has(text)) return true;
    seen.add(text);
  }
  return false;
}

function canonical(value: unknown): string {
  spend(typeof value === 'string' ? 4 + (value.length >> 4) : 4);
  if (isList(value)) return `[${Array.from(chunksOf(value), (chunk) => chunk.map(canonical).join()).join()}]`;
  if (!isMap(value)) return typeof value === 'string' ? JSON.stringify(value) : String(value);
  return `{${Array.from(membersOf(value), ([name, member]) => `${canonical(name)}:${canonical(member)}`).sort()}}`;
}

/** 53 bits, from two hashes. */
const fingerprint = (value: unknown): number =>
  (hash(value, SEEDS[0]) >>> 11) * 2 ** 32 + (hash(value, SEEDS[1]) >>> 0);

function hash(value: unknown, seed: number): number {
  spend(1);
  let sum = seed;
  if (isList(value)) {
    for (const chunk of chunksOf(value)) for (const item of chunk) sum = mix(sum, hash(item, seed));
    return mix(sum, -1);
  }
  if (isMap(value)) {
    // Added up, since their order does not count.
    for (const chunk of chunksOf(value))
      for (const name of Object.keys(chunk)) sum = (sum + mix(mix(hash(name, seed), -2), hash(chunk[name], seed))) | 0;
    return mix(sum, -3);
  }
  const text = String(value);
  for (let at = 0; at < text.length; at++) sum = mix(sum, text.charCodeAt(at));
  return mix(sum, typeof value === 'string' ? -4 : -5);
}

function mix(sum: number, word: number): number {
  const stirred = Math.imul(sum ^ word, 0x85ebca6b);
  const again = Math.imul(stirred ^ (stirred >>> 15), 0xc2b2ae35);
  return again ^ (again >>> 16);
}
