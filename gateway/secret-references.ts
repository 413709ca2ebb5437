import { valueAt } from '../src/json.ts';
import { isSecretReference } from '../src/resources/secrets.ts';

/** The value behind `$env://NAME` or `$env://NAME/field`; other text is returned as it is. Throws if there is none. */
export function resolveSecret(text: string): string {
  if (!isSecretReference(text)) return text;
  const [, name, field] = /^\$env:\/\/([^/]*)(?:\/(.+))?$/i.exec(text) ?? [];
  if (name === undefined) throw new Error('gw does not resolve $secret:// references');
  const value = valueAt(process.env, [name]);
  if (typeof value !== 'string' || value === '') throw new Error(`the environment variable ${name} is not set`);
  if (field === undefined) return value;
  const member = jsonField(value, field);
  if (typeof member !== 'string') throw new Error(`${name} does not hold JSON with the string field ${field}`);
  return member;
}

function jsonField(json: string, field: string): unknown {
  try {
    return valueAt(JSON.parse(json), [field]);
  } catch {
    // The parser's message would quote the secret.
    return undefined;
  }
}
