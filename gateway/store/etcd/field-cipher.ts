// APISIX keeps some fields encrypted in etcd: AES-CBC with the key as its own IV, in base64.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { type JsonObject, mapStrings, type Path, valueAt, withValueAt } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { isSecretReference } from '../../../src/resources/secrets.ts';

export interface Keyring {
  readonly keys: readonly string[];
  /** Whether gw's own writes are encrypted too. APISIX reads both. */
  readonly encrypts: boolean;
}

/** What APISIX uses unless it is given a keyring. They are public, so encrypting with them would protect nothing. */
export const APISIX_DEFAULT_KEYRING: Keyring = { keys: ['qeddd145sfvddff3', 'edd1c9f0985e76a2'], encrypts: false };

/** Where the secrets of an object are. The plugins' schemas decide, and the store knows none. */
export interface SecretFields {
  pathsIn(ref: ResourceRef, value: JsonObject): readonly Path[];
  /** Whether an APISIX on the same etcd would use the ciphertext as it is, so that gw must not write any. */
  staysPlain(ref: ResourceRef): boolean;
}

export class FieldCipher {
  readonly #keyring: Keyring;
  readonly #fields: SecretFields;

  constructor(keyring: Keyring, fields: SecretFields) {
    this.#keyring = keyring;
    this.#fields = fields;
  }

  encrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    const [key] = this.#keyring.keys;
    if (!this.#keyring.encrypts || key === undefined) return value;
    if (this.#fields.staysPlain(ref)) return value;
    return this.#change(ref, value, (text) => {
      const cipher = createCipheriv(algorithmOf(key), key, key.slice(0, 16));
      return isSecretReference(text) ? text : Buffer.concat([cipher.update(text), cipher.final()]).toString('base64');
    });
  }

  /** A field that no key opens is taken to be plain text. */
  decrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    return this.#change(ref, value, (text) => this.#keyring.keys.map((key) => open(text, key)).find(Boolean) ?? text);
  }

  #change(ref: ResourceRef, value: JsonObject, change: (text: string) => string): JsonObject {
    let changed: unknown = value;
    for (const path of this.#fields.pathsIn(ref, value)) {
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
