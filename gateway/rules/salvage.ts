import { type JsonObject, valueAt } from '../../src/json.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';

/** Without any of these an object claims nothing. Without another list, it claims more. */
const KEPT_IN_PART = ['uris', 'snis'];

/** The fields of an invalid object that are valid on their own, which is all that linking may rely on. */
export function validFields(kind: KindName, value: JsonObject): JsonObject {
  const fields = Object.entries(value).flatMap(([name, field]) => {
    const schema = valueAt(kinds[kind].schema, ['properties', name]) as Schema | undefined;
    if (!schema) return [];
    // Plugins are salvaged one by one.
    if (name === 'plugins') return [[name, field]];
    const isPartial = KEPT_IN_PART.includes(name) && Array.isArray(field);
    const kept = isPartial
      ? [...new Set(field)].filter((item) => ifValid(schema, [item]) !== undefined)
      : ifValid(schema, field);
    return kept === undefined ? [] : [[name, kept]];
  });
  return Object.fromEntries(fields);
}

function ifValid(schema: Schema, value: unknown): unknown {
  try {
    return validate(schema, value);
  } catch {
    return undefined;
  }
}
