// What lets somebody into a secret manager, and so to every secret in it.
import { isObject, type Path } from '../json.ts';
import { isSecretReference, MASK } from './secrets.ts';

/** A manager may have fields that its schema lacks, so it is the harmless ones that are listed. */
const HARMLESS =
  /^(id|name|desc|create_time|update_time|prefix|namespace|region|auth_file|labels\..*|auth_config\.(client_email|project_id|scope\.\d+))$/;
const ADDRESSES = /^(uri|endpoint_url|auth_config\.(token_uri|entries_uri))$/;

/** Whether the value at `path` in a manager may be a credential, or an address with one in it. */
export function isManagerCredential(path: Path, value: string | number): boolean {
  const [field, text] = [path.join('.'), String(value)];
  if (HARMLESS.test(field) || isSecretReference(text)) return false;
  return !ADDRESSES.test(field) || text === MASK || /[@?#]/.test(text);
}

/** A manager as a viewer gets it. */
export function withManagerMasked<T>(value: T, path: Path = []): T {
  if (typeof value === 'string' || typeof value === 'number')
    return (isManagerCredential(path, value) ? MASK : value) as T;
  if (Array.isArray(value)) return value.map((item, index) => withManagerMasked(item, [...path, index])) as T;
  if (!isObject(value)) return value;
  const fields = Object.entries(value).map(([name, item]) => [name, withManagerMasked(item, [...path, name])]);
  return Object.fromEntries(fields);
}

/** Whether the text is a credential's mask, or an address as a table shows it. */
export function isMaskedCredential(path: Path, text: string): boolean {
  return (text === MASK || text.includes(`:${MASK}@`)) && isManagerCredential(path, text);
}
