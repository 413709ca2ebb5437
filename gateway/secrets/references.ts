import { describeError } from '../../src/errors.ts';
import { mapStrings, type Path, tryParseJson, valueAt } from '../../src/json.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';

/** What a `$secret://` reference stands for, or why that is not known. */
export type SecretValue = { readonly value: string } | { readonly problem: string };
export type SecretLookup = (reference: string) => SecretValue | undefined;

export interface Unresolved {
  readonly path: Path;
  readonly cause: string;
}

export interface Resolved<T> {
  readonly value: T;
  readonly unresolved: readonly Unresolved[];
  /** The values that came from references. */
  readonly secrets: ReadonlySet<string>;
}

/** A copy of `written` with its references replaced. Those that have no value stay, and are listed. */
export function resolveReferences<T>(written: T, secret: SecretLookup): Resolved<T> {
  const unresolved: Unresolved[] = [];
  const secrets = new Set<string>();
  const value = mapStrings(written, (text, path) => {
    if (!isSecretReference(text)) return text;
    try {
      const resolved = /^\$env:/i.test(text) ? fromEnvironment(text) : fromManager(secret(text));
      secrets.add(resolved);
      return resolved;
    } catch (error) {
      unresolved.push({ path, cause: describeError(error) });
      return text;
    }
  });
  return { value: value as T, unresolved, secrets };
}

/** The `$secret://` references anywhere in an object. */
export function managedReferences(value: unknown): Set<string> {
  const found = new Set<string>();
  if (!/\$secret:/i.test(JSON.stringify(value))) return found;
  mapStrings(value, (text) => /^\$secret:\/\//i.test(text) && found.add(text));
  return found;
}

function fromManager(known: SecretValue | undefined): string {
  if (known && 'value' in known) return known.value;
  throw new Error(known?.problem ?? 'it has not been fetched');
}

/** `$env://NAME`, or `$env://NAME/field` where the variable holds JSON. */
function fromEnvironment(reference: string): string {
  const [name = '', field] = reference.slice('$env://'.length).split(/\/(.+)/);
  const value = valueAt(process.env, [name]);
  if (typeof value !== 'string' || value === '') throw new Error(`the environment variable ${name} is not set`);
  if (field === undefined) return value;
  const member = valueAt(tryParseJson(value), [field]);
  if (typeof member !== 'string' || member === '')
    throw new Error(`${name} does not hold JSON with the string field ${field}`);
  return member;
}
