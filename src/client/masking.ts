import { isObject, type Path, valueAt } from '../json.ts';
import { type KindName, kinds } from '../resources/kinds.ts';
import { maskSecrets } from '../resources/secrets.ts';
import type { PluginInfo } from './types.ts';

/** A copy of an object that is fit for a screen. The gateway's own schemas say which plugin fields are secret. */
export function withSecretsMasked<T>(kind: KindName, value: T, plugins: Readonly<Record<string, PluginInfo>>): T {
  const configured = valueAt(value, ['plugins']);
  const inPlugins = Object.keys(isObject(configured) ? configured : {}).flatMap((name): Path[] => {
    const { schema, consumer_schema } = plugins[name] ?? {};
    const fields = [schema, consumer_schema].flatMap((one) => one?.encrypt_fields ?? []);
    return fields.map((field) => ['plugins', name, ...field.split('.')]);
  });
  return maskSecrets(value, [...(kinds[kind].privateFields ?? []), ...inPlugins]);
}
