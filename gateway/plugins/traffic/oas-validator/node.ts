import { isObject, type JsonObject, type Path } from '../../../../src/json.ts';
import { invalid } from '../../api.ts';
import type { References } from '../validation/references.ts';

/** An object of the document, and where it is. */
export interface Node {
  readonly fields: JsonObject;
  readonly path: Path;
}

/** The object at `path`, or the one that it refers to. */
export function nodeOf(references: References, value: unknown, path: Path): Node {
  const seen = new Set<unknown>();
  let current = value;
  if (isObject(current)) references.index(current, path);
  while (isObject(current) && typeof current.$ref === 'string') {
    if (seen.has(current)) throw invalid([...path, '$ref'], 'leads back to itself');
    seen.add(current);
    current = references.follow(current);
  }
  if (!isObject(current)) throw invalid(path, 'must be an object');
  return { fields: current, path: references.pathOf(current) };
}
