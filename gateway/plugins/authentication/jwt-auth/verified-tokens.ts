// A client sends one token again and again, and reading and verifying it is most of what jwt-auth costs.
import { detached } from '../../api.ts';
import { isSignedBy, readToken, type SigningKey, type Token } from './token.ts';

const MAX_TOKENS = 1024;
const MAX_TOKEN_LENGTH = 4096;

/** Only tokens with a good signature get in, so a stranger cannot flush it. Times are checked for each request. */
const verified = new Map<string, { readonly token: Token; readonly key: SigningKey }>();

export function readKnownToken(text: string): Token | undefined {
  return verified.get(text)?.token ?? readToken(text);
}

/** A credential that has changed has another `key`, so its tokens are verified anew. */
export function verify(text: string, token: Token, key: SigningKey): boolean {
  if (verified.get(text)?.key === key) return true;
  if (!isSignedBy(token, key)) return false;
  if (text.length > MAX_TOKEN_LENGTH) return true;
  if (verified.size === MAX_TOKENS) verified.clear();
  const copy = detached(text);
  verified.set(copy, {
    token: { ...token, signed: copy.slice(0, token.signed.length), signature: copy.slice(token.signed.length + 1) },
    key,
  });
  return true;
}
