import { isObject, type Path } from '../json.ts';
import { didYouMean } from '../text/suggest.ts';
import { MOST_PROBLEMS } from './problems.ts';
import type { Schema } from './types.ts';

export interface UnknownField {
  readonly path: Path;
  /** A "did you mean" to append, or nothing. */
  readonly hint: string;
}

/** The first fields of `value` that `schema` lets through without describing them. */
export function unknownFields(schema: Schema, value: unknown): UnknownField[] {
  const found: UnknownField[] = [];
  collect(schema, value, [], found);
  return found;
}

function collect(
  { items, properties, patternProperties = {}, additionalProperties }: Schema,
  value: unknown,
  path: Path,
  found: UnknownField[],
): void {
  if (Array.isArray(value) && items) {
    for (const [at, item] of value.entries()) if (typeof item === 'object') collect(items, item, [...path, at], found);
  }
  if (!isObject(value) || !properties || additionalProperties) return;
  for (const name of Object.keys(value)) {
    if (found.length >= MOST_PROBLEMS) return;
    const known = Object.hasOwn(properties, name) ? properties[name] : byPattern(patternProperties, name);
    if (known) collect(known, value[name], [...path, name], found);
    else found.push({ path: [...path, name], hint: didYouMean(name, Object.keys(properties)) });
  }
}

function byPattern(patterns: unknown, name: string): Schema | undefined {
  return Object.entries(patterns as Record<string, Schema>).find(([pattern]) =>
    new RegExp(pattern, 'u').test(name),
  )?.[1];
}
