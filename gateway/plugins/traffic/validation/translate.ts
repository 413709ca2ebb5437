// Users' schemas into plain JSON Schema 2020-12, with nothing left to resolve.
import { isObject, type JsonObject, type Path } from '../../../../src/json.ts';
import { inField, invalid } from '../../api.ts';
import { CONTAINS_ONLY, IN_PLACE, isSchema, type JsonSchema, KEYWORDS, mapSchemas } from './keywords.ts';
import { compilePattern } from './patterns.ts';
import type { References } from './references.ts';

/** `claims` is JSON Schema with `nullable`. */
export type Dialect = 'json-schema' | 'claims' | 'openapi-3.0' | 'openapi-3.1';

/** What a schema gets from those around it that describe the same value. */
interface Surroundings {
  readonly above: readonly JsonObject[];
  /** Properties that a request need not have, whichever of them requires it. */
  readonly readOnly: readonly string[];
}

const ALONE: Surroundings = { above: [], readOnly: [] };
const LUA_TYPES: Readonly<Record<string, string[]>> = { table: ['object', 'array'], function: [] };

export class Translator {
  /** By key. They refer to each other by these keys alone. */
  readonly translated = new Map<string, JsonSchema>();
  /** The keywords beside a `$ref` that `$schema` says to ignore. */
  readonly ignored: Path[] = [];
  /** Whether any of them has a pattern or a format. */
  hasPatterns = false;
  readonly #references: References;
  readonly #dialect: Dialect;
  readonly #keys = new Map<JsonSchema, Map<string, string>>();
  readonly #waiting: (() => void)[] = [];
  #count = 0;

  constructor(references: References, dialect: Dialect) {
    this.#references = references;
    this.#dialect = dialect;
  }

  /** Translates a schema and all that it refers to, and gives its key. It throws for the first mistake in them. */
  add(schema: JsonSchema): string {
    const key = this.#keyOf(schema, []);
    while (this.#waiting.length > 0) this.#waiting.pop()?.();
    return key;
  }

  get #isOpenApi(): boolean {
    return this.#dialect.startsWith('openapi');
  }

  #keyOf(schema: JsonSchema, readOnly: readonly string[]): string {
    const variants = this.#keys.get(schema) ?? new Map<string, string>();
    const variant = JSON.stringify(readOnly);
    const known = variants.get(variant);
    if (known) return known;
    const key = `schema${this.#count++}`;
    this.#keys.set(schema, variants.set(variant, key));
    this.#waiting.push(() =>
      this.translated.set(key, isObject(schema) ? this.#translate(schema, { above: [], readOnly }) : schema),
    );
    return key;
  }

  #translate(schema: JsonObject, outer: Surroundings): JsonSchema {
    const isOld = this.#dialect === 'openapi-3.0';
    const isOnlyReference = this.#references.isOnlyReference(schema);
    const keywords = this.#keywordsOf(schema).filter(([name]) => {
      if (name === '$ref' || !('$ref' in schema)) return true;
      if (isOnlyReference) this.ignored.push([...this.#references.pathOf(schema), name]);
      return !isOnlyReference && !isOld;
    });
    const here: Surroundings = {
      above: [...outer.above, schema],
      readOnly: [...new Set([...outer.readOnly, ...this.#readOnlyNames(schema)])].sort(),
    };
    const result: JsonObject = Object.fromEntries(
      keywords.map(([name, value]) => [name, mapSchemas(name, value, (inner) => this.#inner(name, inner, here))]),
    );
    if (Array.isArray(result.required))
      result.required = result.required.filter((name) => !here.readOnly.includes(name));
    if ('contains' in result && this.#references.draftOf(schema) === '2019-09') result[CONTAINS_ONLY] = true;
    if ('$ref' in result) {
      delete result.$ref;
      result.allOf = [this.#referred(schema, here), ...((result.allOf as unknown[] | undefined) ?? [])];
    }
    return modernised(result, (isOld || this.#dialect === 'claims') && schema.nullable === true);
  }

  #inner(keyword: string, schema: JsonObject, here: Surroundings): JsonSchema {
    if (keyword === 'properties' && this.#isReadOnly(schema)) return { readOnly: true };
    if (!IN_PLACE.includes(keyword)) return this.#translate(schema, ALONE);
    // A condition asks what the request has, not what it should have.
    return this.#translate(schema, keyword === 'not' || keyword === 'if' ? { ...here, readOnly: [] } : here);
  }

  #referred(schema: JsonObject, here: Surroundings): JsonSchema {
    const target = this.#references.follow(schema);
    if (!isSchema(target)) throw invalid([...this.#references.pathOf(schema), '$ref'], 'must lead to a schema');
    if (!isObject(target)) return target;
    // A Pet is one of Cat and Dog, and each is all of Pet and more: followed blindly, that never ends.
    if (here.above.includes(target)) return true;
    const leadsBack = this.#references.family(target, IN_PLACE).some((member) => here.above.includes(member));
    if (leadsBack) return this.#translate(target, here);
    return { $ref: this.#keyOf(target, here.readOnly) };
  }

  #keywordsOf(schema: JsonObject): [string, unknown][] {
    const path = this.#references.pathOf(schema);
    return Object.entries(schema).flatMap(([name, written]) => {
      if (name === '$dynamicRef' || name === '$recursiveRef')
        throw invalid([...path, name], 'is not supported; use $ref');
      const keyword = KEYWORDS.get(name);
      if (!keyword) return [];
      // Lua has one kind of table, so APISIX writes `{}` and `[]` for each other.
      const isEmpty = typeof written === 'object' && written !== null && Object.keys(written).length === 0;
      if (isEmpty && !keyword.fits(written) && (keyword.fits({}) || keyword.fits([]))) return [];
      if (!keyword.fits(written)) throw invalid([...path, name], `must be ${keyword.expected}`);
      const patterns = { pattern: [written], patternProperties: Object.keys(written ?? {}) }[name] ?? [];
      for (const pattern of patterns) inField([...path, name], () => compilePattern(String(pattern)));
      if (patterns.length > 0 || name === 'format') this.hasPatterns = true;
      return [[name, written]];
    });
  }

  #readOnlyNames(schema: JsonObject): string[] {
    if (!this.#isOpenApi) return [];
    return this.#references
      .family(schema, ['allOf'])
      .flatMap(({ properties }) => Object.entries(isObject(properties) ? properties : {}))
      .flatMap(([name, property]) => (this.#isReadOnly(property) ? name : []));
  }

  #isReadOnly(schema: unknown): boolean {
    return this.#isOpenApi && this.#references.family(schema, ['allOf']).some(({ readOnly }) => readOnly === true);
  }
}

/** Respells what earlier drafts, OpenAPI 3.0 and Lua say in other ways. */
function modernised({ additionalItems, ...schema }: JsonObject, isNullable: boolean): JsonSchema {
  if (Array.isArray(schema.items)) [schema.prefixItems, schema.items] = [schema.items, additionalItems];
  for (const [exclusive, limit] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (typeof schema[exclusive] === 'boolean') schema[exclusive] = schema[exclusive] ? schema[limit] : undefined;
  }
  // biome-ignore lint/suspicious/noThenProperty: it is JSON Schema's keyword
  if (schema.type === undefined) return isNullable ? { if: { type: ['null'] }, then: true, else: schema } : schema;
  const types = [schema.type as string, isNullable ? 'null' : []].flat(2).flatMap((type) => LUA_TYPES[type] ?? type);
  return types.length > 0 && { ...schema, type: [...new Set(types)] };
}
