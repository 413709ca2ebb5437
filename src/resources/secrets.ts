import { isObject, mapStrings, type Path, pathsLike, valueAt, withValueAt } from '../json.ts';
import type { Schema } from '../schema/types.ts';
import { type KindName, kinds } from './kinds.ts';

/** Stands in for a secret that is not shown. */
export const MASK = '********';

const PEM_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----.*?(-----END [A-Z ]*PRIVATE KEY-----\s*|$)/gs;

/** Whether a value only says where the secret is kept. */
export function isSecretReference(text: string): boolean {
  return /^\$(env|secret):\/\//i.test(text);
}

const SECRET_PART =
  /token|secret|passw|passphrase|apikey|accesskey|privatekey|assertion|signature|credential(?!-identifier)/;
/** These are secret only as whole words: `keyword` and `author` are not. */
const SECRET_WORD =
  /(^|[^a-z])((app)?keys?|pass|pwd|auth(orization|entication)?|cookie|(j|php)?sess(ion)?(id)?|sid|sig|jwt|bearer|[cx]srf|otp)($|[^a-z])|^code$/;

/** Whether a header, an argument or a field of this name is likely to hold a secret. */
export function isSecretName(name: string): boolean {
  return (
    SECRET_PART.test(name.toLowerCase()) || SECRET_WORD.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '-').toLowerCase())
  );
}

/** The same for a variable, such as `http_x_api_key`. */
export function isSecretVariable(name: unknown): boolean {
  return (
    typeof name === 'string' &&
    /^(http|arg|cookie|post_arg)[_.]/.test(name) &&
    isSecretName(name.replace(/^(post_arg|[a-z]+)[_.]/, ''))
  );
}

/** Up to the last @ before the path, as URL parsers read it. */
const URL_PASSWORD = /^([a-z][a-z0-9+.-]*:\/\/[^/:\s]*:)[^/]*@/i;
/** Vault's address may have no scheme. */
const BARE_PASSWORD = /^([^/:\s]*:)[^/]*@/;

/** A secret manager's address, with the mask for its password. */
export function withPasswordMasked(address: string): string {
  return address.replace(URL_PASSWORD.test(address) ? URL_PASSWORD : BARE_PASSWORD, `$1${MASK}@`);
}

/** Whether the kind's own fields are settings that may be URLs. In others they are paths and descriptions. */
export function hasUrlsAtTop(kind: KindName): boolean {
  return kind === 'secret' || kind === 'plugin_metadata';
}

/** Where an object has a URL with a password in it. */
export function urlPasswordPaths(kind: KindName, value: unknown): Path[] {
  const paths: Path[] = [];
  eachString(value, (text, path) => {
    if (!text.includes('@')) return;
    const mayBeBare = kind === 'secret' && path[0] === 'uri';
    const hasPassword = URL_PASSWORD.test(text) || (mayBeBare && BARE_PASSWORD.test(text));
    if (hasPassword && (path.length > 1 || hasUrlsAtTop(kind))) paths.push([...path]);
  });
  return paths;
}

/** Where an object has private keys. */
export function privatePaths(kind: KindName, value: unknown): Path[] {
  return (kinds[kind].privateFields ?? []).flatMap((pattern) => pathsLike(value, pattern));
}

/** An object as the Admin API gives it back. */
export function withPrivateKeysMasked<T>(kind: KindName, value: T): T {
  return maskSecrets(value, privatePaths(kind, value));
}

/** A plugin's schemas, by its name. */
export type SecretSchemas = (plugin: string) => readonly (Schema | undefined)[];

/** Where an object may have secrets: its kind's private keys, and what its plugins' schemas mark. */
export function secretPaths(kind: KindName, value: unknown, schemasOf: SecretSchemas): Path[] {
  const plugins = valueAt(value, ['plugins']);
  const inPlugins = Object.keys(isObject(plugins) ? plugins : {}).flatMap((name) => {
    const fields = new Set(schemasOf(name).flatMap((schema) => schema?.encrypt_fields ?? []));
    return [...fields].map((field) => ['plugins', name, ...field.split('.')]);
  });
  return [...privatePaths(kind, value), ...inPlugins];
}

/**
 * The same for plugins that another runs, written as [name, settings].
 * etcd has these unencrypted: APISIX decrypts no field in a list.
 */
export function nestedSecretPaths(value: unknown, schemasOf: SecretSchemas): Path[] {
  const paths: Path[] = [];
  eachString(value, (name, path) => {
    if (path[0] !== 'plugins' || path.at(-1) !== 0) return;
    const fields = schemasOf(name).flatMap((schema) => schema?.encrypt_fields ?? []);
    paths.push(...fields.map((field) => [...path.slice(0, -1), 1, ...field.split('.')]));
  });
  return paths;
}

/** Where a plugin's metadata may have secrets, by the schema for it. */
export function metadataSecretPaths(schema: Schema | undefined): Path[] {
  return schema?.encrypt_fields?.map((field) => field.split('.')) ?? [];
}

/** A copy of `value` with the secrets at `paths` masked. */
export function maskSecrets<T>(value: T, paths: readonly Path[]): T {
  let masked: unknown = value;
  for (const path of paths) {
    const secret = valueAt(value, path);
    if (secret === undefined) continue;
    masked = withValueAt(masked, path, hidden(secret));
    // A certificate's file often holds its key as well.
    const parent = path.slice(0, -1);
    const siblings = mapStrings(valueAt(masked, parent), (text) => text.replace(PEM_KEY, ''));
    masked = withValueAt(masked, parent, siblings);
  }
  return masked as T;
}

/** `path` changes as it goes on, so copy it to keep it. */
function eachString(value: unknown, visit: (text: string, path: Path) => void, path: (string | number)[] = []): void {
  if (typeof value === 'string') visit(value, path);
  if (typeof value !== 'object' || value === null) return;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    path.push(key);
    eachString((value as Record<string, unknown>)[key], visit, path);
    path.pop();
  }
}

function hidden(secret: unknown): unknown {
  if (Array.isArray(secret)) return secret.map(hidden);
  return typeof secret === 'number' ? MASK : mapStrings(secret, (text) => (isSecretReference(text) ? text : MASK));
}
