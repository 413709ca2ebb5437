// The `Authorization: Signature …` header: APISIX's variant of draft-cavage-http-signatures-12.

import { createHash, createHmac, type KeyObject, timingSafeEqual } from 'node:crypto';
import { byteSlices } from '../../../../src/byte-slices.ts';
import type { RequestContext } from '../../api.ts';
import { sentQuery } from '../../api.ts';

export const ALGORITHMS = ['hmac-sha1', 'hmac-sha256', 'hmac-sha512'] as const;
const REQUEST_TARGET = '@request-target';
const PARAMETER = /(?:^|,)\s*(\w+)="([^"]*)"/g;

export interface Signature {
  readonly keyId: string;
  readonly algorithm: string;
  /** What is signed, in order and as the client spells it. */
  readonly headers: readonly string[];
  readonly value: Buffer;
}

/** Reads what follows the scheme. Nothing, if a parameter is missing or repeated. */
export function readSignature(text: string): Signature | undefined {
  const found = new Map<string | undefined, string | undefined>();
  for (const [, name, value] of text.matchAll(PARAMETER)) {
    if (found.has(name)) return undefined;
    found.set(name, value);
  }
  const [keyId, algorithm, value] = [found.get('keyId'), found.get('algorithm'), found.get('signature')];
  if (!keyId || !algorithm || !value) return undefined;
  const headers = found.get('headers')?.split(' ').filter(Boolean) ?? [];
  // Each name adds its value to the signed text, so repeats could make megabytes of one header.
  if (new Set(headers.map((name) => name.toLowerCase())).size < headers.length) return undefined;
  return { keyId, algorithm, headers, value: Buffer.from(value, 'base64') };
}

/** What the client may have signed. Nothing, if the request lacks a header that the signature lists. */
export function signedTexts(context: RequestContext, signature: Signature): string[] | undefined {
  const { requestUri, path } = context;
  // Decoded, such a path would read as another request's.
  const decoded = /[?\n]/.test(path) ? requestUri : path + sentQuery(requestUri);
  const texts = [...new Set([requestUri, decoded])].map((target) => signedText(context, signature, target));
  return texts.every((text) => text !== undefined) ? texts : undefined;
}

function signedText(context: RequestContext, { keyId, headers }: Signature, target: string): string | undefined {
  let text = `${keyId}\n`;
  for (const name of headers) {
    if (name === REQUEST_TARGET) text += `${context.method} ${target}\n`;
    else {
      const value = context.headers.get(name.toLowerCase());
      if (value === undefined) return undefined;
      text += `${name}: ${value}\n`;
    }
  }
  return text;
}

/** The algorithm must be one of `ALGORITHMS`. */
export function isSignedBy(key: KeyObject, text: string, { algorithm, value }: Signature): boolean {
  const expected = createHmac(algorithm.slice('hmac-'.length), key).update(text, 'latin1').digest();
  return value.length === expected.length && timingSafeEqual(value, expected);
}

/** Whether a `Digest` header (RFC 3230) has the body's SHA-256. */
export async function hasDigestOf(body: Buffer, header: string | undefined): Promise<boolean> {
  const hash = createHash('sha256');
  for await (const slice of byteSlices(body)) hash.update(slice);
  return /(?:^|,) *sha-256=([^\s,]+)/i.exec(header ?? '')?.[1] === hash.digest('base64');
}

/** In `context.locals`: the `Authorization` that was found right, and whose key made it. */
export const VERIFIED = Symbol('hmac-auth');
export interface Verified {
  readonly header: string;
  readonly keyId: string;
}
