// JSON Web Tokens on node:crypto. This runs for each request, where jose's asynchronous WebCrypto costs too much.
import { constants, createHmac, type KeyObject, timingSafeEqual, verify } from 'node:crypto';
import { isObject, type JsonObject, tryParseJson } from '../../../../src/json.ts';

// biome-ignore format: one family on a line
export const ALGORITHMS = [
  'HS256', 'HS384', 'HS512',
  'RS256', 'RS384', 'RS512',
  'ES256', 'ES384', 'ES512',
  'PS256', 'PS384', 'PS512',
  'EdDSA',
] as const;
export type Algorithm = (typeof ALGORITHMS)[number];

export interface Token {
  readonly header: JsonObject;
  readonly payload: JsonObject;
  /** The text that the signature covers. */
  readonly signed: string;
  readonly signature: string;
}

export interface SigningKey {
  readonly algorithm: Algorithm;
  readonly key: KeyObject;
}

const KEY_TYPES: Readonly<Record<string, readonly string[]>> = {
  RS: ['rsa'],
  PS: ['rsa', 'rsa-pss'],
  ES: ['ec'],
  Ed: ['ed25519', 'ed448'],
};

const digestOf = (algorithm: Algorithm): string | null => (algorithm === 'EdDSA' ? null : `sha${algorithm.slice(2)}`);

export function suits(algorithm: Algorithm, publicKey: KeyObject): boolean {
  return KEY_TYPES[algorithm.slice(0, 2)]?.includes(publicKey.asymmetricKeyType ?? '') ?? false;
}

/** Nothing in the result can be trusted before `isSignedBy`. */
export function readToken(text: string): Token | undefined {
  const [, signed, encodedHeader = '', encodedPayload = '', signature = ''] =
    /^(([\w+/-]+={0,2})\.([\w+/-]+={0,2}))\.([^.]*)$/.exec(text) ?? [];
  if (signed === undefined) return undefined;
  const [header, payload] = [decode(encodedHeader), decode(encodedPayload)];
  return isObject(header) && isObject(payload) ? { header, payload, signed, signature } : undefined;
}

/** The key's algorithm decides; a token that names another is refused. */
export function isSignedBy({ header, signed, signature }: Token, { algorithm, key }: SigningKey): boolean {
  // RFC 7515: a token with a critical extension that is not understood is invalid.
  if (header.alg !== algorithm || header.crit !== undefined) return false;
  const sent = Buffer.from(signature, 'base64url');
  // Node's decoder skips what it does not know, which would give one token many spellings.
  if (sent.toString('base64url') !== signature.replace(/={1,2}$/, '')) return false;
  if (key.type === 'secret') {
    const expected = mac(signed, { algorithm, key });
    return sent.length === expected.length && timingSafeEqual(sent, expected);
  }
  const padding = algorithm.startsWith('PS') ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  try {
    return verify(digestOf(algorithm), Buffer.from(signed), { key, padding, dsaEncoding: 'ieee-p1363' }, sent);
  } catch {
    // A signature of the wrong length for the curve.
    return false;
  }
}

/** For a shared secret only. */
export function issueToken(payload: JsonObject, key: SigningKey): string {
  const signed = [{ alg: key.algorithm, typ: 'JWT' }, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${mac(signed, key).toString('base64url')}`;
}

function mac(signed: string, { algorithm, key }: SigningKey): Buffer {
  return createHmac(digestOf(algorithm) as string, key)
    .update(signed, 'latin1')
    .digest();
}

function decode(part: string): unknown {
  return tryParseJson(Buffer.from(part, 'base64url').toString());
}
