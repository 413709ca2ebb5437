// `plugin_attr` in config.yaml, as the built-in plugins declare it.
import { valueAt } from '../../src/json.ts';
import type { Schema } from '../../src/schema/types.ts';
import { builtInPlugins } from '../plugins/built-in.ts';
import type { GatewaySettings } from '../sdk/declarations.ts';

export const attributeSchemas: Readonly<Record<string, Schema>> = Object.fromEntries(
  builtInPlugins.flatMap(({ name, declares }) => (declares?.attributeSchema ? [[name, declares.attributeSchema]] : [])),
);

export function declaredSettings(attributes: unknown, enabled: readonly string[] | undefined): GatewaySettings {
  const declared = builtInPlugins.map(({ name, declares }) =>
    declares?.gatewaySettings?.(valueAt(attributes, [name]), enabled?.includes(name) ?? true),
  );
  return Object.assign({}, ...declared);
}
