import { isObject, type Path, valueAt } from '../../src/json.ts';
import { privatePaths } from '../../src/resources/secrets.ts';
import { PRIVATE_KEY, type SecretField, type SecretFields } from '../store/etcd/field-cipher.ts';
import { type ConfiguredPlugin, configuredPlugins } from './configured-plugins.ts';
import type { PluginRegistry } from './registry.ts';

export function secretFields(registry: PluginRegistry): SecretFields {
  return (ref, value) => [
    ...privatePaths(ref.kind, value).map((path) => ({
      path,
      name: PRIVATE_KEY,
      isEncryptedByApisix: path[0] !== 'plugins',
    })),
    ...configuredPlugins(ref, value, registry).flatMap((plugin) => fieldsOf(plugin, registry)),
  ];
}

function fieldsOf({ name, place, path, conf, inApisix }: ConfiguredPlugin, registry: PluginRegistry): SecretField[] {
  // APISIX decrypts no field of a stream route's plugins, and gw has never encrypted one.
  if (place === 'stream') return [];
  const plugin = registry.plugins.get(name);
  const own = { route: plugin?.schema, credential: plugin?.credential?.schema, metadata: plugin?.metadataSchema }[
    place
  ];
  const { plainFields = [], encryptedFields = [] } = inApisix;
  const byApisix = [...(own?.encrypt_fields ?? []), ...encryptedFields].filter((field) => !plainFields.includes(field));
  const secret = (place === 'metadata' ? [own] : registry.secretSchemas(name)).flatMap(
    (schema) => schema?.encrypt_fields ?? [],
  );
  return [...new Set([...byApisix, ...secret])].flatMap((field) =>
    pathsThroughLists(conf, field.split('.')).map((inner) => ({
      path: [...path, ...inner],
      name: `${name} ${place} ${field}`,
      isEncryptedByApisix: byApisix.includes(field),
    })),
  );
}

/** As in APISIX, a list on the way stands for each of its entries. */
function pathsThroughLists(holder: unknown, steps: readonly string[]): Path[] {
  const [step, ...rest] = steps;
  if (step === undefined) return holder === undefined ? [] : [[]];
  if (Array.isArray(holder) && !/^\d+$/.test(step))
    return holder.flatMap((item, at) =>
      isObject(item) ? pathsThroughLists(item, steps).map((path) => [at, ...path]) : [],
    );
  return pathsThroughLists(valueAt(holder, [step]), rest).map((path) => [step, ...path]);
}
