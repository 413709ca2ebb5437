// JSON Schema's keywords, from draft 4 to 2020-12, and what each one's value must be.
import { isObject, type JsonObject, type Path } from '../../../../src/json.ts';

export type JsonSchema = boolean | JsonObject;

/** `table` and `function` are Lua's, and APISIX takes them. */
const TYPES = ['string', 'number', 'integer', 'boolean', 'object', 'array', 'null', 'table', 'function'];

export const isSchema = (value: unknown): value is JsonSchema => typeof value === 'boolean' || isObject(value);
const isNames = (value: unknown): boolean => Array.isArray(value) && value.every((name) => typeof name === 'string');
const isSchemas = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(isSchema);
const isMapOf = (fits: (value: unknown) => boolean) => (value: unknown) =>
  isObject(value) && Object.values(value).every(fits);

export interface Keyword {
  readonly expected: string;
  readonly fits: (value: unknown) => boolean;
  /** Its value is a schema or a list of them, or has them by name. */
  readonly holds?: 'schemas' | 'named';
}

const each = (names: string, keyword: Keyword) => names.split(' ').map((name) => [name, keyword] as const);

/** Any other keyword asserts nothing. */
export const KEYWORDS: ReadonlyMap<string, Keyword> = new Map([
  ...each('type', {
    expected: `one of ${TYPES.slice(0, -2).join(', ')}, or a list of them`,
    fits: (value) => [value].flat().length > 0 && [value].flat().every((type) => TYPES.includes(type as string)),
  }),
  ...each('const', { expected: 'a value', fits: () => true }),
  ...each('enum', { expected: 'a list of values', fits: (value) => Array.isArray(value) && value.length > 0 }),
  ...each('$ref pattern format', { expected: 'a string', fits: (value) => typeof value === 'string' }),
  ...each('minimum maximum', { expected: 'a number', fits: Number.isFinite }),
  ...each('multipleOf', { expected: 'a number above 0', fits: (value) => typeof value === 'number' && value > 0 }),
  ...each('exclusiveMinimum exclusiveMaximum', {
    expected: 'a number, true or false',
    fits: (value) => Number.isFinite(value) || typeof value === 'boolean',
  }),
  ...each('minLength maxLength minItems maxItems minContains maxContains minProperties maxProperties', {
    expected: 'a whole number, 0 or more',
    fits: (value) => Number.isInteger(value) && Number(value) >= 0,
  }),
  ...each('uniqueItems', { expected: 'true or false', fits: (value) => typeof value === 'boolean' }),
  ...each('required', { expected: "a list of names, beside the object's `properties`", fits: isNames }),
  ...each('dependentRequired', { expected: 'lists of names, by name', fits: isMapOf(isNames) }),
  ...each(
    'not if then else contains propertyNames additionalProperties additionalItems unevaluatedProperties unevaluatedItems',
    { expected: 'a schema', fits: isSchema, holds: 'schemas' },
  ),
  ...each('items', { expected: 'a schema', fits: (value) => isSchema(value) || isSchemas(value), holds: 'schemas' }),
  ...each('allOf anyOf oneOf prefixItems', { expected: 'a list of schemas', fits: isSchemas, holds: 'schemas' }),
  ...each('properties patternProperties dependentSchemas', {
    expected: 'schemas by name',
    fits: isMapOf(isSchema),
    holds: 'named',
  }),
  ...each('dependencies', {
    expected: 'schemas or lists of names, by name',
    fits: isMapOf((value) => isSchema(value) || isNames(value)),
    holds: 'named',
  }),
]);

/** gw's own keyword: before 2020-12, the items that `contains` finds do not count as evaluated. */
export const CONTAINS_ONLY = 'containsOnly';

/** The keywords whose schemas describe the same value as the one that has them. */
export const IN_PLACE = ['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'dependencies', 'dependentSchemas'];

/** A keyword's value, with each schema in it passed through `change`. */
export function mapSchemas(name: string, value: unknown, change: (schema: JsonObject, at: Path) => unknown): unknown {
  const holds = name === '$defs' || name === 'definitions' ? 'named' : KEYWORDS.get(name)?.holds;
  const one = (item: unknown, ...at: Path): unknown => (isObject(item) ? change(item, [name, ...at]) : item);
  if (holds === 'schemas') return Array.isArray(value) ? value.map((item, index) => one(item, index)) : one(value);
  if (holds !== 'named' || !isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, one(item, key)]));
}
