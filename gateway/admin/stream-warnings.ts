// Plugins that a stream route has, or gets from its service, and that will do nothing there.
import { isObject, type JsonObject, valueAt } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { confOf, isPluginDisabled } from '../../src/resources/plugin-edits.ts';
import type { Problem } from '../../src/schema/types.ts';
import type { CatalogView } from '../rules/catalog.ts';
import type { PluginRegistry } from '../rules/registry.ts';

export function streamWarnings(
  catalog: CatalogView,
  { stream }: PluginRegistry,
  { kind }: ResourceRef,
  value: unknown,
): Problem[] {
  if (kind !== 'stream_route') return [];
  const serviceId = valueAt(value, ['service_id']);
  const service = serviceId === undefined ? undefined : catalog.get({ kind: 'service', id: String(serviceId) });
  const inService = (what: string): Problem => ({
    path: ['service_id'],
    message: `names ${describeRef(service as ResourceRef)}, whose ${what}`,
  });
  const skipped = enabledIn(pluginsOf(service?.value)).filter((name) => !stream.plugins.has(name));
  const merged = { ...pluginsOf(service?.value), ...pluginsOf(value) };
  const idle = enabledIn(merged).flatMap((name) => {
    const field = stream.plugins.get(name)?.idleWithout;
    const sources = [merged[name], catalog.get({ kind: 'plugin_metadata', id: name })?.value];
    if (field === undefined || sources.some((source) => !isEmpty(valueAt(source, [field])))) return [];
    const message = `does nothing on a stream without \`${field}\`, in its settings or in its metadata`;
    return confOf(value, name) === undefined ? inService(`${name} ${message}`) : { path: ['plugins', name], message };
  });
  const verb = skipped.length > 1 ? 'do' : 'does';
  return skipped.length === 0 ? idle : [inService(`${skipped.join(', ')} ${verb} not run on streams`), ...idle];
}

function pluginsOf(holder: unknown): JsonObject {
  const plugins = valueAt(holder, ['plugins']);
  return isObject(plugins) ? plugins : {};
}

function enabledIn(plugins: JsonObject): string[] {
  return Object.keys(plugins).filter((name) => !isPluginDisabled(plugins[name]));
}

function isEmpty(value: unknown): boolean {
  return value === undefined || (isObject(value) && Object.keys(value).length === 0);
}
