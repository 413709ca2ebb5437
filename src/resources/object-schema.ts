import type { PluginInfo } from '../client/types.ts';
import { valueAt } from '../json.ts';
import type { Schema } from '../schema/types.ts';
import { type ResourceRef, splitId } from './keys.ts';
import { type KindName, kinds } from './kinds.ts';

export type Plugins = Readonly<Record<string, PluginInfo>>;

export function pluginCalled(plugins: Plugins, name: string): PluginInfo | undefined {
  return valueAt(plugins, [name]) as PluginInfo | undefined;
}

/** On a consumer or a credential, an authentication plugin's configuration is a credential. */
export function pluginSchemaOn(kind: KindName, plugin: PluginInfo | undefined): Schema | undefined {
  return ((kind === 'consumer' || kind === 'credential') && plugin?.consumer_schema) || plugin?.schema;
}

/** The schema of one object, with those of a gateway's plugins in their places. */
export function objectSchema({ kind, id }: ResourceRef, plugins: Plugins): Schema {
  if (kind === 'plugin_metadata') return pluginCalled(plugins, id)?.metadata_schema ?? kinds[kind].schema;
  const own = kinds[kind].variants?.[splitId(id).scope ?? ''] ?? kinds[kind].schema;
  if (!own.properties?.plugins) return own;
  const known = byPlugins.get(plugins) ?? new Map<KindName, Schema>();
  if (!known.has(kind)) {
    const properties = Object.fromEntries(
      Object.entries(plugins).map(([name, plugin]) => [name, pluginSchemaOn(kind, plugin) ?? {}]),
    );
    byPlugins.set(
      plugins,
      known.set(kind, { ...own, properties: { ...own.properties, plugins: { type: 'object', properties } } }),
    );
  }
  return known.get(kind) as Schema;
}

const byPlugins = new WeakMap<Plugins, Map<KindName, Schema>>();
