import { isObject, type JsonObject, valueAt } from '../../src/json.ts';
import { mapped, sorted, type Work } from '../base/time-slices.ts';
import { toBytes } from '../http/bytes.ts';
import { compileRegex, type Regex } from '../routing/regex.ts';
import type { StoredObject } from '../rules/catalog.ts';
import { AdminError } from './admin-request.ts';

const PAGE_SIZES = { least: 10, most: 500 };
const FILTER_FIELDS = ['service_id', 'upstream_id'];

/** Applies a list request's filters and paging. `total` counts what passed the filters. */
export function* selectPage(
  objects: readonly StoredObject[],
  query: URLSearchParams,
): Work<{ total: number; objects: StoredObject[] }> {
  const filters = filtersOf(query);
  const size = wholeNumber(query, 'page_size');
  const page = Math.max(1, wholeNumber(query, 'page') ?? 1);
  if (size !== undefined && (size < PAGE_SIZES.least || size > PAGE_SIZES.most)) {
    throw new AdminError(400, `page_size must be between ${PAGE_SIZES.least} and ${PAGE_SIZES.most}`);
  }
  const matching = yield* mapped(objects, (object) =>
    filters.every((passes) => passes(object.value)) ? object : undefined,
  );
  const byKey = (a: StoredObject, b: StoredObject): number => (a.key < b.key ? -1 : 1);
  if (size === undefined) return { total: matching.length, objects: yield* sorted(matching, byKey) };
  // Oldest first, so that new objects do not shift the pages already read.
  const byAge = yield* sorted(matching, (a, b) => a.createdIndex - b.createdIndex || byKey(a, b));
  return { total: matching.length, objects: byAge.slice((page - 1) * size, page * size) };
}

function wholeNumber(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text && !/^\d+$/.test(text)) throw new AdminError(400, `${name} must be a whole number`);
  return text ? Number(text) : undefined;
}

function filtersOf(query: URLSearchParams): ((value: JsonObject) => boolean)[] {
  const filters: ((value: JsonObject) => boolean)[] = [];
  const [name, label, uri, filter] = ['name', 'label', 'uri', 'filter'].map((parameter) => query.get(parameter));
  if (name) filters.push(search(name, ['name']));
  if (uri) filters.push(search(uri, ['uri', 'uris']));
  if (label) filters.push(({ labels }) => hasLabel(labels, label));
  for (const [field, id] of new URLSearchParams(filter ?? '')) {
    if (!FILTER_FIELDS.includes(field))
      throw new AdminError(400, `filter takes ${FILTER_FIELDS.join(' and ')}, not ${field}`);
    filters.push((value) => valueAt(value, [field])?.toString() === id);
  }
  return filters;
}

/** APISIX reads `wanted` as a pattern. It is also looked for as plain text, so that a name such as `a(1)` finds itself. */
function search(wanted: string, fields: readonly string[]): (value: JsonObject) => boolean {
  const pattern = patternOf(wanted);
  const fits = (text: unknown): boolean =>
    typeof text === 'string' && (text.includes(wanted) || Boolean(pattern?.exec(toBytes(text))));
  return (value) => fields.some((field) => [value[field]].flat().some(fits));
}

function patternOf(text: string): Regex | undefined {
  try {
    return compileRegex(text);
  } catch {
    return undefined;
  }
}

/** `wanted` is a label's name, or `name:value`. */
function hasLabel(labels: unknown, wanted: string): boolean {
  return (
    isObject(labels) && Object.entries(labels).some(([name, value]) => name === wanted || `${name}:${value}` === wanted)
  );
}
