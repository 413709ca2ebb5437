import { isObject, type JsonObject, valueAt } from '../../../../src/json.ts';
import { IN_PLACE } from './keywords.ts';
import type { References } from './references.ts';

const IMPLIED_TYPES: Readonly<Record<string, readonly string[]>> = {
  array: ['items', 'prefixItems', 'minItems', 'maxItems', 'contains'],
  object: ['properties', 'additionalProperties', 'patternProperties'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
};

/** What any branch of a schema expects of a value. A header or a form field is only text, and is read by this. */
export class Shape {
  /** Empty where it does not say. */
  readonly types: ReadonlySet<string>;
  /** The properties that it mentions. */
  readonly names: ReadonlySet<string>;
  readonly #references: References;
  readonly #branches: readonly JsonObject[];
  readonly #properties = new Map<string | undefined, Shape>();
  readonly #items = new Map<number, Shape>();

  constructor(references: References, schemas: readonly unknown[]) {
    this.#references = references;
    this.#branches = schemas
      .flatMap((schema) => references.family(schema, IN_PLACE))
      .filter((branch) => !references.isOnlyReference(branch));
    const stated = this.#branches.flatMap(({ type = [] }) => type as string | string[]);
    this.types = new Set(stated.length > 0 ? stated : this.#branches.flatMap(impliedTypes));
    this.names = new Set(this.#branches.flatMap(namesIn));
  }

  get mayBeList(): boolean {
    return this.types.has('array') || this.types.has('table');
  }

  /** Whether it says anything that is about one value, as opposed to only requiring that there be one. */
  get isDescribed(): boolean {
    return this.#branches.length > 0;
  }

  get isBinary(): boolean {
    return this.#branches.some((branch) => branch.format === 'binary' || 'contentMediaType' in branch);
  }

  property(name: string): Shape {
    const key = this.names.has(name) ? name : undefined;
    return this.#part(this.#properties, key, ({ properties, patternProperties, additionalProperties }) => {
      const own = key === undefined ? undefined : valueAt(properties, [key]);
      return own ?? [additionalProperties, ...Object.values(patternProperties ?? {})];
    });
  }

  item(index: number): Shape {
    const tupleOf = ({ prefixItems, items }: JsonObject): unknown[] => [prefixItems, items].find(Array.isArray) ?? [];
    const at = Math.min(index, Math.max(0, ...this.#branches.map((branch) => tupleOf(branch).length)));
    return this.#part(this.#items, at, (branch) => tupleOf(branch)[at] ?? branch.additionalItems ?? branch.items);
  }

  #part<Key>(known: Map<Key, Shape>, key: Key, schemasIn: (branch: JsonObject) => unknown): Shape {
    const shape = known.get(key) ?? new Shape(this.#references, this.#branches.flatMap(schemasIn));
    known.set(key, shape);
    return shape;
  }
}

function impliedTypes(schema: JsonObject): string[] {
  const values = Array.isArray(schema.enum) ? schema.enum : 'const' in schema ? [schema.const] : undefined;
  if (values) return values.flatMap((value) => (typeof value === 'object' ? [] : typeof value));
  return Object.entries(IMPLIED_TYPES).flatMap(([type, keywords]) =>
    keywords.some((key) => key in schema) ? type : [],
  );
}

function namesIn({ properties, required, dependencies, dependentRequired, dependentSchemas }: JsonObject): string[] {
  const maps = [properties, dependencies, dependentRequired, dependentSchemas].filter(isObject);
  const lists = [required, ...maps.flatMap(Object.values)].filter(Array.isArray);
  return [...maps.flatMap(Object.keys), ...lists.flat()];
}
