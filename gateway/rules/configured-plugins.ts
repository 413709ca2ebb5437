import { isObject, type JsonObject, type Path, pathsLike, valueAt } from '../../src/json.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';
import { type ApisixDifference, apisixDifference, type PluginPlace } from '../plugins/apisix-differences.ts';
import type { PluginRegistry } from './registry.ts';

/** One plugin's configuration within an object. */
export interface ConfiguredPlugin {
  readonly name: string;
  readonly place: PluginPlace;
  readonly path: Path;
  readonly conf: JsonObject;
  readonly inApisix: ApisixDifference;
}

/** An object's own plugins. Metadata counts as one. */
export function configuredPlugins(ref: ResourceRef, value: JsonObject, registry: PluginRegistry): ConfiguredPlugin[] {
  const { kind, id } = ref;
  if (kind === 'plugin_metadata') return configured(value, id, 'metadata', []);
  const holdsCredentials = kind === 'consumer' || kind === 'credential';
  return Object.keys(isObject(value.plugins) ? value.plugins : {}).flatMap((name) => {
    const isCredential = holdsCredentials && registry.plugins.get(name)?.credential;
    const place = kind === 'stream_route' ? 'stream' : isCredential ? 'credential' : 'route';
    return configured(value, name, place, ['plugins', name]);
  });
}

/** Those, each followed by the plugins that it runs. */
export function withNested(plugins: readonly ConfiguredPlugin[], value: JsonObject): ConfiguredPlugin[] {
  return plugins.flatMap((outer) => [
    outer,
    ...(outer.inApisix.nested?.(outer.conf) ?? []).flatMap(({ name, path }) =>
      configured(value, name, 'route', [...outer.path, ...path]),
    ),
  ]);
}

/** Nothing for a plugin that this gateway lacks. */
export function definitionOf({ name, place }: ConfiguredPlugin, registry: PluginRegistry) {
  return (place === 'stream' ? registry.stream : registry).plugins.get(name);
}

/** Where `value` has a dotted field, in which * stands for a list's entries. */
export function pathsOf(value: unknown, field: string, under: Path = []): Path[] {
  return pathsLike(valueAt(value, under), field.split('.')).map((path) => [...under, ...path]);
}

/** The object itself if it is an upstream, its inline one, and those in its plugins. */
export function upstreamPaths({ kind }: ResourceRef, value: JsonObject, plugins: readonly ConfiguredPlugin[]): Path[] {
  if (kind === 'upstream') return [[]];
  const inPlugins = plugins.flatMap(({ path, inApisix }) =>
    inApisix.upstreams ? pathsOf(value, inApisix.upstreams, path) : [],
  );
  return kind === 'plugin_metadata' ? inPlugins : [...pathsOf(value, 'upstream'), ...inPlugins];
}

function configured(value: JsonObject, name: string, place: PluginPlace, path: Path): ConfiguredPlugin[] {
  const written = valueAt(value, path);
  // Lua writes an empty configuration as [].
  const conf = Array.isArray(written) && written.length === 0 ? {} : written;
  return isObject(conf) ? [{ name, place, path, conf, inApisix: apisixDifference(name, place) }] : [];
}
