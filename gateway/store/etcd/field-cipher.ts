// APISIX keeps some fields encrypted in etcd: AES-CBC with the key as its own IV, in base64.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { type JsonObject, mapStrings, valueAt, withValueAt } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { isSecretReference, metadataSecretPaths, secretPaths } from '../../../src/resources/secrets.ts';
import type { PluginRegistry } from '../../rules/registry.ts';

export interface Keyring {
  readonly keys: readonly string[];
  /** Whether gw's own writes are encrypted too. APISIX reads both. */
  readonly encrypts: boolean;
}

/** What APISIX uses unless it is given a keyring. They are public, so encrypting with them would protect nothing. */
export const APISIX_DEFAULT_KEYRING: Keyring = { keys: ['qeddd145sfvddff3', 'edd1c9f0985e76a2'], encrypts: false };

/** APISIX's documentation has no encrypted field in these plugins' metadata, so it would send the ciphertext as the key. */
const PLAIN_METADATA = ['azure-functions', 'opentelemetry'];

export class FieldCipher {
  readonly #keyring: Keyring;
  readonly #registry: PluginRegistry;

  constructor(keyring: Keyring, registry: PluginRegistry) {
    this.#keyring = keyring;
    this.#registry = registry;
  }

  encrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    const [key] = this.#keyring.keys;
    if (!this.#keyring.encrypts || key === undefined) return value;
    if (ref.kind === 'plugin_metadata' && PLAIN_METADATA.includes(ref.id)) return value;
    return this.#change(ref, value, (text) => {
      const cipher = createCipheriv(algorithmOf(key), key, key.slice(0, 16));
      return isSecretReference(text) ? text : Buffer.concat([cipher.update(text), cipher.final()]).toString('base64');
    });
  }

  /** A field that no key opens is taken to be plain text. */
  decrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    return this.#change(ref, value, (text) => this.#keyring.keys.map((key) => open(text, key)).find(Boolean) ?? text);
  }

  #change({ kind, id }: ResourceRef, value: JsonObject, change: (text: string) => string): JsonObject {
    const paths =
      kind === 'plugin_metadata'
        ? metadataSecretPaths(this.#registry.plugins.get(id)?.metadataSchema)
        : secretPaths(kind, value, (name) => this.#registry.secretSchemas(name));
    let changed: unknown = value;
    for (const path of paths) {
      const field = valueAt(value, path);
      if (field !== undefined) changed = withValueAt(changed, path, mapStrings(field, change));
    }
    return changed as JsonObject;
  }
}

function algorithmOf(key: string): string {
  return `aes-${key.length * 8}-cbc`;
}

function open(text: string, key: string): string | undefined {
  const bytes = Buffer.from(text, 'base64');
  if (bytes.length % 16 !== 0 || bytes.toString('base64') !== text) return undefined;
  try {
    const decipher = createDecipheriv(algorithmOf(key), key, key.slice(0, 16));
    const plain = Buffer.concat([decipher.update(bytes), decipher.final()]).toString();
    // The wrong key gives valid padding once in 256 times, but not readable text as well.
    return /[\x00-\x08\x0e-\x1f\ufffd]/.test(plain) ? undefined : plain;
  } catch {
    return undefined;
  }
}
