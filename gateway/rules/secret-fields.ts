import { metadataSecretPaths, secretPaths } from '../../src/resources/secrets.ts';
import type { SecretFields } from '../store/etcd/field-cipher.ts';
import type { PluginRegistry } from './registry.ts';

export function secretFields(registry: PluginRegistry): SecretFields {
  return {
    pathsIn: ({ kind, id }, value) =>
      kind === 'plugin_metadata'
        ? metadataSecretPaths(registry.plugins.get(id)?.metadataSchema)
        : // APISIX decrypts no field of a stream route's plugins.
          secretPaths(kind, value, (name) => (kind === 'stream_route' ? [] : registry.secretSchemas(name))),
    staysPlain: ({ kind, id }) =>
      kind === 'plugin_metadata' && registry.plugins.get(id)?.declares?.storesMetadataPlain === true,
  };
}
