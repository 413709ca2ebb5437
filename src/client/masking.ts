import { canonicalJson, mapStrings, type Path, valueAt } from '../json.ts';
import type { KindName } from '../resources/kinds.ts';
import { isMaskedCredential, withManagerMasked } from '../resources/manager-credentials.ts';
import { type Plugins, pluginCalled } from '../resources/object-schema.ts';
import {
  hasUrlsAtTop,
  isSecretName,
  isSecretVariable,
  MASK,
  maskSecrets,
  metadataSecretPaths,
  nestedSecretPaths,
  secretPaths,
  urlPasswordPaths,
} from '../resources/secrets.ts';

export const MANAGER_SECRETS: readonly Path[] = [
  ['token'],
  ['secret_access_key'],
  ['session_token'],
  ['auth_config', 'private_key'],
];

/** A copy of an object that is fit for a screen. The gateway's own schemas say which plugin fields are secret. */
export function withSecretsMasked<T>(kind: KindName, value: T, plugins: Plugins): T {
  return maskSecrets(value, hiddenPaths(kind, value, plugins));
}

/**
 * Puts `stored`'s secrets back where `value` has the mask, so that a mask is never taken for a secret.
 * `lost` lists the places that `stored` has nothing for.
 */
export function withSecretsRestored<T>(
  kind: KindName,
  value: T,
  stored: unknown,
  plugins: Plugins,
): { value: T; lost: Path[] } {
  const lost: Path[] = [];
  if (!JSON.stringify(value).includes(MASK)) return { value, lost };
  const shown = kind === 'secret' ? withManagerMasked(stored) : withSecretsMasked(kind, stored, plugins);
  const secretPlaces = hiddenPaths(kind, value, plugins).map(String);
  const restored = mapStrings(value, (text, path) => {
    const isCredential = kind === 'secret' && isMaskedCredential(path, text);
    if (text !== MASK && !isCredential) return text;
    const origin = text === MASK ? originOf(path, value, shown) : undefined;
    if (origin && valueAt(shown, origin) === MASK) return valueAt(stored, origin);
    const isSecretPlace =
      isCredential || path.some((_, depth) => secretPlaces.includes(String(path.slice(0, depth + 1))));
    // A URL or a header line is masked whole, so there the mask no longer shows what it was.
    const mayBeOne = path.length > 1 || hasUrlsAtTop(kind);
    if (isSecretPlace || (mayBeOne && path.some((step) => /ur[il]|headers$|addr/.test(String(step))))) lost.push(path);
    return text;
  });
  return { value: restored as T, lost };
}

export const MASKED_PROBLEM = `is the mask ${MASK}, and the gateway cannot tell which stored secret it stands for; give the real value`;

/** Where what is at `path` in `written` was in `shown`. Entries of a list may have moved; nothing if it cannot be told. */
function originOf([step, ...rest]: Path, written: unknown, shown: unknown): Path | undefined {
  if (step === undefined) return [];
  const from = Array.isArray(written) && Array.isArray(shown) ? formerIndex(Number(step), written, shown) : step;
  if (from === undefined) return undefined;
  const below = originOf(rest, valueAt(written, [step]), valueAt(shown, [from]));
  return below && [from, ...below];
}

function formerIndex(index: number, written: unknown[], shown: unknown[]): number | undefined {
  const [now, before] = [written.map(canonicalJson), shown.map(canonicalJson)];
  const lookalikes = (entries: string[]): number[] => entries.flatMap((entry, at) => (entry === now[index] ? at : []));
  const [these, those] = [lookalikes(now), lookalikes(before)];
  if (these.length === those.length) return those[these.indexOf(index)];
  const isEditedInPlace =
    now.length === before.length && now.every((entry, at) => at === index || entry === before[at]);
  return isEditedInPlace ? index : undefined;
}

function hiddenPaths(kind: KindName, value: unknown, plugins: Plugins): readonly Path[] {
  const infoOf = (name: unknown) => pluginCalled(plugins, String(name));
  const inUrls = urlPasswordPaths(kind, value);
  if (kind === 'secret') return [...MANAGER_SECRETS, ...inUrls];
  const schemasOf = (name: string) => [infoOf(name)?.schema, infoOf(name)?.consumer_schema];
  const marked =
    kind === 'plugin_metadata'
      ? metadataSecretPaths(infoOf(valueAt(value, ['id']))?.metadata_schema)
      : [...secretPaths(kind, value, schemasOf), ...nestedSecretPaths(value, schemasOf)];

  const guessed: Path[] = [];
  mapStrings(value, (text, path) => {
    const isLacked = path[0] === 'plugins' && !infoOf(path[1]);
    const holder = valueAt(value, path.slice(0, -1));
    if (looksSecret(text, path, holder, isLacked)) guessed.push(path);
  });
  return [...marked, ...inUrls, ...guessed, ...secretsInConditions(value)];
}

/** Where conditions have what they compare a secret variable with, such as `http_x_api_key`. */
export function secretsInConditions(value: unknown): Path[] {
  const paths: Path[] = [];
  mapStrings(value, (text, path) => {
    if (path.at(-1) !== 0 || !isSecretVariable(text)) return;
    const term = valueAt(value, path.slice(0, -1));
    const isCondition = path.some((step) => /^(vars|filter|case)$|_expr$/.test(String(step)));
    if (isCondition && Array.isArray(term) && term.length > 2) paths.push([...path.slice(0, -1), term.length - 1]);
  });
  return paths;
}

/** No schema marks a header that a rule sets, a key in a URL, or anything in a plugin that the gateway lacks. */
function looksSecret(text: string, path: Path, holder: unknown, isInLackedPlugin: boolean): boolean {
  const names = path.filter((step) => typeof step === 'string');
  const isHeader = names.some((name) => /(^|_)headers$/.test(name));
  const [, nameInLine, valueInLine = text] =
    (isHeader && /^([\w-]+): *(.*)/s.exec(Array.isArray(holder) ? text : '')) || [];
  if ((isHeader || isInLackedPlugin) && isSecretName(nameInLine ?? names.at(-1) ?? '')) return !isVariable(valueInLine);
  if (!/^(https?:\/)?\/\S*$/.test(text)) return false;
  const hasSecretArgument = [...text.matchAll(/[?&]([\w-]+)=([^&]+)/g)].some(
    ([, name = '', argument = '']) => isSecretName(name) && !isVariable(argument),
  );
  return path.length > 1 && hasSecretArgument;
}

function isVariable(text: string): boolean {
  return /^(\w+ )?\$\{?[a-z_]\w*\}?$/.test(text) || text === '';
}
