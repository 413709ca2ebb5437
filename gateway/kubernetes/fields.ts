// Reading an object's fields before, or in spite of, its schema's check.
import { isObject, type Path, valueAt } from '../../src/json.ts';
import type { KubeObject } from './objects.ts';

/** To Kubernetes, a field that is null is absent. */
export function withoutNulls<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutNulls) as T;
  if (!isObject(value)) return value;
  const fields = Object.entries(value).filter(([, field]) => field !== null);
  return Object.fromEntries(fields.map(([name, field]) => [name, withoutNulls(field)])) as T;
}

/** The entries of what ought to be a list, each with its path. */
export function entriesAt(object: KubeObject, path: Path): [entry: unknown, at: Path][] {
  const list = valueAt(object, path);
  return Array.isArray(list) ? list.map((entry, index) => [entry, [...path, index]]) : [];
}

/** The paths of an Ingress, or of an ApisixRoute in its first form. `hostAt` is where their rule has its host. */
export function pathEntries(object: KubeObject): { entry: unknown; at: Path; hostAt: Path }[] {
  return entriesAt(object, ['spec', 'rules']).flatMap(([, ruleAt]) =>
    entriesAt(object, [...ruleAt, 'http', 'paths']).map(([entry, at]) => ({ entry, at, hostAt: [...ruleAt, 'host'] })),
  );
}

/** An entry without a name goes by its index. */
export const nameOf = (entry: unknown, at: Path): string => String(valueAt(entry, ['name']) ?? at.at(-1));
