import { isObject, type JsonObject } from '../../src/json.ts';
import type { Schema } from '../../src/schema/types.ts';

const LISTS = new Set(['required', 'enum', 'oneOf', 'anyOf', 'allOf', 'encrypt_fields']);
const SCHEMAS = new Set(
  'items additionalItems additionalProperties propertyNames contains not if then else'.split(' '),
);
const NAMED_SCHEMAS = new Set(['properties', 'patternProperties', 'definitions', 'dependencies']);
/** Every reload would register them again. */
const IDENTIFIERS = new Set(['id', '$id', '$schema']);

/** A schema from a Lua table, where an empty list looks like an empty object. */
export function schemaFromLua(table: unknown): Schema {
  const schema = convert(table);
  if (!isObject(schema)) throw new Error('a schema must be a table');
  // A plugin that describes none of its fields may still read them.
  const isOpen = Object.keys(schema.properties ?? {}).length === 0;
  return isOpen ? { additionalProperties: true, ...schema } : schema;
}

function convert(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(convert);
  if (!isObject(schema)) return schema;
  const converted: JsonObject = {};
  for (const [keyword, value] of Object.entries(schema)) {
    const isEmpty = isObject(value) && Object.keys(value).length === 0;
    if (IDENTIFIERS.has(keyword) || (isEmpty && LISTS.has(keyword))) continue;
    if (isEmpty && keyword === 'default' && schema.type === 'array') converted[keyword] = [];
    else if (NAMED_SCHEMAS.has(keyword) && isObject(value)) {
      converted[keyword] = Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, convert(inner)]));
    } else converted[keyword] = SCHEMAS.has(keyword) || keyword.endsWith('Of') ? convert(value) : value;
  }
  // Draft 4 has a switch where later drafts have the bound.
  for (const [exclusive, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
    if (converted[exclusive] === true) converted[exclusive] = converted[bound];
    if (typeof converted[exclusive] !== 'number') delete converted[exclusive];
  }
  return converted;
}
