import { isObject, mapStrings, type Path, valueAt, withValueAt } from '../json.ts';
import type { KindName } from '../resources/kinds.ts';
import { type Plugins, pluginCalled } from '../resources/object-schema.ts';
import { isSecretName, MASK, maskSecrets, secretPaths } from '../resources/secrets.ts';

const MANAGER_SECRETS: readonly Path[] = [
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
  let restored: unknown = value;
  for (const field of hiddenPaths(kind, value, plugins)) {
    mapStrings(
      valueAt(value, field),
      (text, path) => {
        const secret = text === MASK ? valueAt(stored, path) : text;
        if (typeof secret !== 'string') lost.push(path);
        else if (secret !== text) restored = withValueAt(restored, path, secret);
      },
      field,
    );
  }
  return { value: restored as T, lost };
}

export const MASKED_PROBLEM = `is the mask ${MASK}, and the gateway has no value to keep there; give the real one`;

function hiddenPaths(kind: KindName, value: unknown, plugins: Plugins): readonly Path[] {
  const infoOf = (name: unknown) => pluginCalled(plugins, String(name));
  if (kind === 'secret') return MANAGER_SECRETS;
  const marked =
    kind === 'plugin_metadata'
      ? (infoOf(valueAt(value, ['id']))?.metadata_schema?.encrypt_fields ?? []).map((field) => field.split('.'))
      : secretPaths(kind, value, (name) => [infoOf(name)?.schema, infoOf(name)?.consumer_schema]);

  // No schema marks a header that a rule sets, nor anything in a plugin that the gateway lacks.
  const guessed: Path[] = [];
  if (isObject(value)) {
    mapStrings(value, (_, path) => {
      const names = path.filter((step) => typeof step === 'string');
      const isUnmarked =
        (names[0] === 'plugins' && !infoOf(names[1])) || names.some((name) => /(^|_)headers$/.test(name));
      if (isUnmarked && isSecretName(names.at(-1) ?? '')) guessed.push(path);
    });
  }
  return [...marked, ...guessed];
}
