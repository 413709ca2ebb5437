import { mapStrings, type Path, valueAt, withValueAt } from '../json.ts';

/** Stands in for a secret that is not shown. */
export const MASK = '********';

/** Whether a value only says where the secret is kept. */
export function isSecretReference(text: string): boolean {
  return /^\$(env|secret):\/\//i.test(text);
}

/** A copy of `value` with the secrets at `paths` masked. */
export function maskSecrets<T>(value: T, paths: readonly Path[]): T {
  let masked: unknown = value;
  for (const path of paths) {
    const secret = valueAt(value, path);
    if (secret === undefined) continue;
    const hidden = mapStrings(secret, (text) => (isSecretReference(text) ? text : MASK));
    masked = withValueAt(masked, path, hidden);
  }
  return masked as T;
}
