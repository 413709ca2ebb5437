import { isDeepStrictEqual } from 'node:util';
import { isObject, valueAt } from '../json.ts';
import type { Schema } from './types.ts';

/** A schema and those that it brings in: APISIX gives a field its default under a condition too. */
export function branchesOf(schema: Schema): Schema[] {
  const parts = [
    schema.then,
    schema.else,
    schema.allOf,
    schema.anyOf,
    schema.oneOf,
    Object.values(schema.dependencies ?? {}),
  ];
  return [schema, ...parts.flat().filter(isObject).flatMap(branchesOf)];
}

const flattened = new WeakMap<Schema, Schema[]>();

/** All that `schemas` say about one field of an object, or about the items of a list. */
export function schemasAt(schemas: readonly Schema[], step: string | number): Schema[] {
  return schemas.flatMap((schema) => {
    const branches = flattened.get(schema) ?? branchesOf(schema);
    flattened.set(schema, branches);
    return branches
      .map((branch) =>
        typeof step === 'number' ? branch.items : (valueAt(branch.properties, [step]) ?? branch.additionalProperties),
      )
      .filter(isObject);
  });
}

/** `value` without the fields that only repeat their defaults. It needs no validator, so any server's schemas will do. */
export function withoutDefaults(schemas: readonly Schema[], value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutDefaults(schemasAt(schemas, 0), item));
  if (!isObject(value)) return value;
  const fields = Object.entries(value).flatMap(([name, written]) => {
    const own = schemasAt(schemas, name);
    const field = withoutDefaults(own, written);
    const isDefault = own.some(
      (schema) => 'default' in schema && isDeepStrictEqual(withoutDefaults(own, schema.default), field),
    );
    return isDefault ? [] : [[name, field] as const];
  });
  // Lua has one kind of table, so APISIX writes an empty list and an empty object alike.
  return fields.length === 0 && schemas.some(({ type }) => type === 'array') ? [] : Object.fromEntries(fields);
}

/** `value` with the defaults that `schema` gives its fields unconditionally. */
export function withPlainDefaults(schema: Schema | undefined, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => withPlainDefaults(schema?.items, item));
  if (!isObject(value) || !isObject(schema?.properties)) return value;
  const filled = Object.entries(schema.properties).flatMap(([name, field]) => {
    const written = valueAt(value, [name]);
    const wanted = written === undefined ? valueAt(field, ['default']) : written;
    return wanted === undefined ? [] : [[name, withPlainDefaults(field, wanted)] as const];
  });
  return { ...value, ...Object.fromEntries(filled) };
}
