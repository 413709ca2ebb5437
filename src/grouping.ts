/** The values under each key. Both keep their order. */
export function grouped<Key, Value>(pairs: Iterable<readonly [Key, Value]>): Map<Key, Value[]> {
  const groups = new Map<Key, Value[]>();
  for (const [key, value] of pairs) if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  return groups;
}

/** Headers or arguments as an object, where only a name that repeats has a list. */
export function oneOrMany<Value>(pairs: Iterable<readonly [string, Value]>): Record<string, Value | Value[]> {
  return Object.fromEntries([...grouped(pairs)].map(([name, all]) => [name, all.length > 1 ? all : (all[0] as Value)]));
}
