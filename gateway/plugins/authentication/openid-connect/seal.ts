// Encrypts what a session leaves with a browser or in Redis: `1.` and, in base64url, AES-256-GCM's nonce, tag and
// ciphertext of the JSON. It runs for each request, where jose's asynchronous WebCrypto costs too much.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const VERSION = '1.';
const CIPHER = 'aes-256-gcm';
const NONCE_END = 12;
const TAG_END = NONCE_END + 16;

/** What one seal closes, only one with the same secret and `purpose` opens. */
export class Seal<T> {
  readonly #key: Buffer;

  constructor(secret: string, ...purpose: readonly string[]) {
    this.#key = Buffer.from(hkdfSync('sha256', secret, JSON.stringify(purpose), 'gw openid-connect', 32));
  }

  close(value: T): string {
    const nonce = randomBytes(NONCE_END);
    const cipher = createCipheriv(CIPHER, this.#key, nonce);
    const parts = [cipher.update(JSON.stringify(value)), cipher.final()];
    return VERSION + Buffer.concat([nonce, cipher.getAuthTag(), ...parts]).toString('base64url');
  }

  open(text: string | undefined): T | undefined {
    if (!text?.startsWith(VERSION)) return undefined;
    const bytes = Buffer.from(text.slice(VERSION.length), 'base64url');
    if (bytes.length <= TAG_END) return undefined;
    const decipher = createDecipheriv(CIPHER, this.#key, bytes.subarray(0, NONCE_END));
    decipher.setAuthTag(bytes.subarray(NONCE_END, TAG_END));
    try {
      return JSON.parse(Buffer.concat([decipher.update(bytes.subarray(TAG_END)), decipher.final()]).toString()) as T;
    } catch {
      return undefined;
    }
  }
}
