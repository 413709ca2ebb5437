export type JsonObject = Record<string, unknown>;

/** The way from the top of a document to a value: object keys and array indexes. */
export type Path = readonly (string | number)[];

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Gives nothing for text that is not JSON. The parser's message is dropped, since it quotes the text. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Follows own properties only, so that a user's `constructor` or `__proto__` finds nothing. */
export function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

/** In a pattern for `pathsLike`, every index of a list. */
export const EACH = '*';

/** The paths in `root` that fit `pattern` and lead to a value. */
export function pathsLike(root: unknown, pattern: Path): Path[] {
  const at = pattern.indexOf(EACH);
  if (at < 0) return valueAt(root, pattern) === undefined ? [] : [pattern];
  const above = pattern.slice(0, at);
  const list = valueAt(root, above);
  if (!Array.isArray(list)) return [];
  return list.flatMap((item, index) =>
    pathsLike(item, pattern.slice(at + 1)).map((below) => [...above, index, ...below]),
  );
}

/** A copy of `root` with `value` at `path`, making objects on the way. `undefined` removes. */
export function withValueAt(root: unknown, path: Path, value: unknown): unknown {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  const child = withValueAt(valueAt(root, [key]), rest, value);
  if (Array.isArray(root)) {
    return child === undefined ? root.toSpliced(Number(key), 1) : root.toSpliced(Number(key), 1, child);
  }
  const copy = { ...(isObject(root) ? root : {}), [key]: child };
  if (child === undefined) delete copy[key];
  return copy;
}

/** JSON Merge Patch (RFC 7396): objects merge, `null` removes, anything else replaces. */
export function mergePatch(target: unknown, patch: unknown, { emptyReplaces = false } = {}): unknown {
  if (!isObject(patch)) return patch;
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (emptyReplaces && isObject(value) && Object.keys(value).length === 0) merged.set(key, {});
    else merged.set(key, mergePatch(merged.get(key), value, { emptyReplaces }));
  }
  return Object.fromEntries(merged);
}

/** A copy of `value` with every string in it passed through `change`. */
export function mapStrings(value: unknown, change: (text: string, path: Path) => unknown, path: Path = []): unknown {
  if (typeof value === 'string') return change(value, path);
  if (Array.isArray(value)) return value.map((item, index) => mapStrings(item, change, [...path, index]));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapStrings(item, change, [...path, key])]),
  );
}

/** JSON that does not depend on the order of keys. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) =>
    isObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item,
  );
}

/** Spells a path as people write it: `upstream.nodes[0].host`. */
export function formatPath(path: Path): string {
  const steps = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  });
  return steps.join('').replace(/^\./, '');
}

/** `''`, `[]` or `{}`. */
export function isEmpty(value: unknown): boolean {
  return value === '' || (typeof value === 'object' && value !== null && Object.keys(value).length === 0);
}
