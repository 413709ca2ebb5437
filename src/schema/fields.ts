// A schema's fields as rows, for reference pages and `gw plugin describe`.
import type { Schema } from './types.ts';

export interface FieldRow {
  /** Such as `nodes[].url`. */
  readonly name: string;
  readonly type: string;
  readonly isRequired: boolean;
  readonly fallback: unknown;
  readonly description: string;
}

/** `show` writes a literal value. */
export function fieldRows(
  { properties = {}, required = [] }: Schema,
  show: (value: unknown) => string,
  prefix = '',
): FieldRow[] {
  return Object.entries(properties).flatMap(([name, field]) => [
    {
      name: prefix + name,
      type: describeType(field, show),
      isRequired: Array.isArray(required) && required.includes(name),
      fallback: field.default,
      description: field.description ?? '',
    },
    ...(field.describedElsewhere ? [] : fieldRows(field, show, `${prefix}${name}.`)),
    ...fieldRows(field.items ?? {}, show, `${prefix}${name}[].`),
  ]);
}

/** The sets of fields of which one is needed. */
export function requiredChoices({ oneOf, anyOf }: Schema): (readonly string[])[] {
  const branches = oneOf ?? anyOf;
  const choices = Array.isArray(branches) ? branches.map((branch: Schema) => branch.required) : [];
  return choices.every(Array.isArray) ? choices : [];
}

function describeType(schema: Schema, show: (value: unknown) => string): string {
  if (Array.isArray(schema.enum)) return schema.enum.map(show).join(', ');
  if (schema.type === 'array' && schema.items) return `list of ${describeType(schema.items, show)}`;
  const { type = 'any', minimum, exclusiveMinimum, maximum } = schema;
  const bounds = [
    minimum !== undefined && `≥ ${minimum}`,
    exclusiveMinimum !== undefined && `> ${exclusiveMinimum}`,
    maximum !== undefined && `≤ ${maximum}`,
  ];
  return [[type].flat().join(' or '), ...bounds.filter(Boolean)].join(', ');
}
