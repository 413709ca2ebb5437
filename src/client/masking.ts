import { isObject, mapStrings, type Path, valueAt } from '../json.ts';
import type { KindName } from '../resources/kinds.ts';
import { isSecretName, maskSecrets, secretPaths } from '../resources/secrets.ts';
import type { PluginInfo } from './types.ts';

type Plugins = Readonly<Record<string, PluginInfo>>;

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

function hiddenPaths(kind: KindName, value: unknown, plugins: Plugins): readonly Path[] {
  const infoOf = (name: unknown) => valueAt(plugins, [String(name)]) as PluginInfo | undefined;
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
