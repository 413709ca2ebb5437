import { isObject, type Path } from '../json.ts';
import { didYouMean } from '../text/suggest.ts';
import type { Schema } from './types.ts';

export interface UnknownField {
  readonly path: Path;
  /** A "did you mean" to append, or nothing. */
  readonly hint: string;
}

/** The fields of `value` that `schema` lets through without describing them. */
export function unknownFields(schema: Schema, value: unknown, path: Path = []): UnknownField[] {
  const { items, properties, additionalProperties } = schema;
  if (Array.isArray(value) && items) return value.flatMap((item, at) => unknownFields(items, item, [...path, at]));
  if (!isObject(value) || !properties || additionalProperties) return [];
  return Object.entries(value).flatMap(([name, item]) => {
    const known = Object.hasOwn(properties, name) ? properties[name] : undefined;
    if (known) return unknownFields(known, item, [...path, name]);
    return [{ path: [...path, name], hint: didYouMean(name, Object.keys(properties)) }];
  });
}
