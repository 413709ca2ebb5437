import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type Path, valueAt } from '../json.ts';

/** Without `before` the field was added, and without `after` removed. */
export interface FieldChange {
  readonly path: Path;
  readonly before?: unknown;
  readonly after?: unknown;
}

export function withoutTimestamps({ create_time: _, update_time: __, ...value }: JsonObject): JsonObject {
  return value;
}

/** The fields in which two versions of an object differ, timestamps aside. A list counts as one field. */
export function changedPaths(before: JsonObject = {}, after: JsonObject = {}): Path[] {
  return differences(withoutTimestamps(before), withoutTimestamps(after), []);
}

/** The values may be masked copies of those that the paths were found in. */
export function fieldChanges(paths: readonly Path[], before: unknown, after: unknown): FieldChange[] {
  return paths.map((path) => ({ path, before: valueAt(before, path), after: valueAt(after, path) }));
}

function differences(before: unknown, after: unknown, path: Path): Path[] {
  if (!isObject(before) || !isObject(after)) return isDeepStrictEqual(before, after) ? [] : [path];
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) =>
    differences(valueAt(before, [key]), valueAt(after, [key]), [...path, key]),
  );
}
