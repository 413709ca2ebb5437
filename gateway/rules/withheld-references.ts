// A viewer's rules resolve no reference: an error, or the way that a request goes, would give away what it holds.
import { mapStrings, type Path, valueAt } from '../../src/json.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import type { Problem } from '../../src/schema/types.ts';

const NOT_RESOLVED = "is a reference, which a viewer's key does not resolve, so what it stands for is not checked";

export function hasReferences(value: unknown): boolean {
  return /"\$(env|secret):\/\//i.test(JSON.stringify(value) ?? '');
}

/** Each reference becomes one that no manager can hold, so that nothing further down has to know of viewers. */
export function withReferencesWithheld<T>(value: T): T {
  if (!hasReferences(value)) return value;
  return mapStrings(value, (text) => (isSecretReference(text) ? `$secret:///${text}` : text)) as T;
}

/** For an admin these references may well resolve, so the usual warnings would mislead. */
export function asWithheld(warnings: readonly Problem[], value: unknown): Problem[] {
  const isReference = (path: Path): boolean => {
    const text = valueAt(value, path);
    return typeof text === 'string' && isSecretReference(text);
  };
  return warnings.map((warning) => (isReference(warning.path) ? { ...warning, message: NOT_RESOLVED } : warning));
}
