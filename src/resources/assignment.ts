// `path=value`, as `--set` takes it. The schema says where a name ends, and what type the value has.
import { GwError } from '../errors.ts';
import { isObject, type JsonObject, type Path, tryParseJson, valueAt, withValueAt } from '../json.ts';
import { schemasAt } from '../schema/defaults.ts';
import type { Schema } from '../schema/types.ts';

const STEP = /^(?:\[(\d+)\]|\[("(?:[^"\\]|\\.)*")\]|([^.[\]]+))\.?/;
const ASSIGNMENT = /^((?:\["(?:[^"\\]|\\.)*"\]|[^=])+)=(.*)$/s;

const usage = (message: string, fix: string): GwError => new GwError('USAGE', message, { fix });

/** `null` as the value removes the field. */
export function assign(root: JsonObject, assignment: string, schema: Schema): JsonObject {
  const [, written, text = ''] = ASSIGNMENT.exec(assignment) ?? [];
  if (written === undefined)
    throw usage(`"${assignment}" has no value.`, 'Give PATH=VALUE, such as upstream.retries=2.');
  const { path, schemas } = locate(root, written, schema);
  const value = typedValue(text, schemas, written);
  return value === null ? remove(root, path) : (withValueAt(withLists(root, path), path, value) as JsonObject);
}

export function unassign(root: JsonObject, written: string, schema: Schema): JsonObject {
  const { path } = locate(root, written, schema);
  if (valueAt(root, path) === undefined) throw usage(`There is no field ${written} to remove.`, 'Check its path.');
  return remove(root, path);
}

function remove(root: JsonObject, path: Path): JsonObject {
  return valueAt(root, path) === undefined ? root : (withValueAt(root, path, undefined) as JsonObject);
}

function locate(root: JsonObject, written: string, schema: Schema): { path: Path; schemas: Schema[] } {
  const path: (string | number)[] = [];
  let schemas = [schema];
  for (let rest = written; rest !== ''; ) {
    const holder = valueAt(root, path);
    // Addresses and labels have dots of their own.
    const isMap = !Array.isArray(holder) && !/^\[("|\d+\])/.test(rest) && schemas.some(isMapOfScalars);
    const [taken, index, quoted, name] = isMap ? [rest, undefined, undefined, rest] : (STEP.exec(rest) ?? []);
    if (taken === undefined) throw usage(`${written} is not a path.`, 'Give one such as upstream.retries or uris[0].');
    const isList = Array.isArray(holder) || (holder === undefined && schemas.some(({ type }) => type === 'array'));
    const step =
      index !== undefined || (isList && /^\d+$/.test(name ?? ''))
        ? Number(index ?? name)
        : (name ?? String(tryParseJson(quoted ?? '')));
    const length = Array.isArray(holder) ? holder.length : 0;
    if ((isList || typeof step === 'number') && !(typeof step === 'number' && step <= length && !isObject(holder)))
      throw usage(
        `${written} has no place in ${isObject(holder) ? 'a map' : `a list of ${length}`}.`,
        'Count from [0], or set the whole at once.',
      );
    path.push(step);
    schemas = schemasAt(schemas, step);
    rest = rest.slice(taken.length);
  }
  return { path, schemas };
}

function isMapOfScalars({ properties, additionalProperties: each }: Schema): boolean {
  return !properties && isObject(each) && each.type !== undefined && ![each.type].flat().includes('object');
}

/** `withValueAt` would make an object where a list is missing. */
function withLists(root: unknown, path: Path): unknown {
  return path.reduce<unknown>((value, step, depth) => {
    const above = path.slice(0, depth);
    return typeof step === 'number' && valueAt(value, above) === undefined ? withValueAt(value, above, []) : value;
  }, root);
}

/** What `text` means for a field that has these schemas. */
export function typedValue(text: string, schemas: readonly Schema[], written: string): unknown {
  const types = schemas.flatMap(({ type }) => type ?? []);
  const json = tryParseJson(text);
  const typeOfJson = Array.isArray(json)
    ? 'array'
    : typeof json === 'number' && types.includes('integer')
      ? 'integer'
      : typeof json;
  const isExact = typeof json !== 'number' || Math.abs(json) <= Number.MAX_SAFE_INTEGER;
  if (json === null || (json !== undefined && isExact && (types.length === 0 || types.includes(typeOfJson))))
    return json;
  if (types.includes('string')) return text;
  if (/^\s*[[{]/.test(text) && json === undefined && types.length > 0)
    throw usage(`The value for ${written} is not JSON.`, `Quote the whole, as in --set '${written}=["a"]'.`);
  if (!types.includes('array') || isObject(json)) return json ?? text;
  return text === '' ? [] : text.split(',').map((item) => typedValue(item.trim(), schemasAt(schemas, 0), written));
}
