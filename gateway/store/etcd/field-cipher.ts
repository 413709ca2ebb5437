// APISIX keeps some fields encrypted in etcd: AES-CBC with the key as its own IV, in base64.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, mapStrings, type Path, valueAt, withValueAt } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { isSecretReference } from '../../../src/resources/secrets.ts';

export interface Keyring {
  readonly keys: readonly string[];
  /** Whether gw encrypts a field that it has never read encrypted. APISIX reads both. */
  readonly encrypts: boolean;
}

/** What APISIX uses unless it is given a keyring. They are public, so encrypting with them would protect nothing. */
export const APISIX_DEFAULT_KEYRING: Keyring = { keys: ['qeddd145sfvddff3', 'edd1c9f0985e76a2'], encrypts: false };

/** The `name` of the fields that hold one. */
export const PRIVATE_KEY = 'private key';

export interface SecretField {
  readonly path: Path;
  /** The same for this field in every object. */
  readonly name: string;
  /** APISIX would use the ciphertext of any other as it is. */
  readonly isEncryptedByApisix: boolean;
}

/** Where the secrets of an object are. The plugins' schemas decide, and the store knows none. */
export type SecretFields = (ref: ResourceRef, value: JsonObject) => readonly SecretField[];

export class FieldCipher {
  readonly #keyring: Keyring;
  readonly #fields: SecretFields;
  /** By a field's name, the first key of the ring that has opened it. So APISIX encrypts that field, and has that key. */
  readonly #keysSeen = new Map<string, number>();

  constructor(keyring: Keyring, fields: SecretFields) {
    this.#keyring = keyring;
    this.#fields = fields;
  }

  /** For the copies that only gw reads: every secret. */
  encrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    const { keys, encrypts } = this.#keyring;
    return encrypts ? this.#change(ref, value, (text) => seal(text, keys[0])) : value;
  }

  /** APISIX's fields only. Without a keyring of gw's own, only those that have been read encrypted. */
  encryptForEtcd(ref: ResourceRef, value: JsonObject): JsonObject {
    const { keys, encrypts } = this.#keyring;
    return this.#change(ref, value, (text, { name, isEncryptedByApisix }) => {
      const index = encrypts ? 0 : this.#keysSeen.get(name);
      return isEncryptedByApisix && index !== undefined ? seal(text, keys[index]) : text;
    });
  }

  /** Opens every secret, since earlier releases encrypted them all. One that no key opens is taken to be plain text. */
  decrypt(ref: ResourceRef, value: JsonObject): JsonObject {
    return this.#change(ref, value, (text, { name }) => {
      for (const [index, key] of this.#keyring.keys.entries()) {
        const plain = open(text, key);
        if (plain === undefined) continue;
        this.#keysSeen.set(name, Math.min(index, this.#keysSeen.get(name) ?? index));
        return plain;
      }
      return text;
    });
  }

  /** The fields that are encrypted in `stored`, although APISIX would not decrypt them. */
  unreadableByApisix(ref: ResourceRef, stored: JsonObject): Path[] {
    const opened = this.decrypt(ref, stored);
    // APISIX does open a private key wherever it uses one.
    return this.#fields(ref, stored)
      .filter(({ name, isEncryptedByApisix }) => !isEncryptedByApisix && name !== PRIVATE_KEY)
      .map(({ path }) => path)
      .filter((path) => !isDeepStrictEqual(valueAt(opened, path), valueAt(stored, path)));
  }

  /** The fields of a decrypted object that still look encrypted. A plain secret in base64 may look so too. */
  unopened(ref: ResourceRef, opened: JsonObject): Path[] {
    const paths: Path[] = [];
    for (const { path, isEncryptedByApisix } of this.#fields(ref, opened)) {
      if (isEncryptedByApisix)
        mapStrings(valueAt(opened, path), (text, at) => blocksOf(text)?.length && paths.push(at), path);
    }
    return paths;
  }

  /** Whether the keyring has opened any field so far. */
  get hasOpenedAny(): boolean {
    return this.#keysSeen.size > 0;
  }

  #change(ref: ResourceRef, value: JsonObject, change: (text: string, field: SecretField) => string): JsonObject {
    let changed: unknown = value;
    for (const field of this.#fields(ref, value)) {
      const texts = mapStrings(valueAt(value, field.path), (text) => change(text, field));
      changed = withValueAt(changed, field.path, texts);
    }
    return changed as JsonObject;
  }
}

function seal(text: string, key: string | undefined): string {
  if (key === undefined || isSecretReference(text)) return text;
  const cipher = createCipheriv(algorithmOf(key), key, key.slice(0, 16));
  return Buffer.concat([cipher.update(text), cipher.final()]).toString('base64');
}

function algorithmOf(key: string): string {
  return `aes-${key.length * 8}-cbc`;
}

function blocksOf(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.length % 16 === 0 && bytes.toString('base64') === text ? bytes : undefined;
}

function open(text: string, key: string): string | undefined {
  const bytes = blocksOf(text);
  if (!bytes) return undefined;
  try {
    const decipher = createDecipheriv(algorithmOf(key), key, key.slice(0, 16));
    const plain = Buffer.concat([decipher.update(bytes), decipher.final()]).toString();
    // The wrong key gives valid padding once in 256 times, but not readable text as well.
    return /[\x00-\x08\x0e-\x1f\ufffd]/.test(plain) ? undefined : plain;
  } catch {
    return undefined;
  }
}
