import type { KindName } from '../resources/kinds.ts';
import { maskSecrets, secretPaths } from '../resources/secrets.ts';
import type { PluginInfo } from './types.ts';

/** A copy of an object that is fit for a screen. The gateway's own schemas say which plugin fields are secret. */
export function withSecretsMasked<T>(kind: KindName, value: T, plugins: Readonly<Record<string, PluginInfo>>): T {
  return maskSecrets(
    value,
    secretPaths(kind, value, (name) => [plugins[name]?.schema, plugins[name]?.consumer_schema]),
  );
}
