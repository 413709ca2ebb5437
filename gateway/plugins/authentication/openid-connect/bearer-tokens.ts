// Turns a bearer token into its claims, by its signature or by asking the provider.
import { createPublicKey, hash, type KeyObject } from 'node:crypto';
import { errors, jwtVerify } from 'jose';
import { LRUCache } from 'lru-cache';
import { tokenIntrospection } from 'openid-client';
import type { JsonObject } from '../../../../src/json.ts';
import { callHeaders } from '../../../sdk/call-depth.ts';
import type { HeaderList, RequestContext } from '../../api.ts';
import { ALGORITHMS, readToken, suits } from '../jwt-auth/token.ts';
import { InFlight } from './fetching.ts';
import { type Provider, TokenRefused } from './provider.ts';
import { type Conf, checksSignatures } from './schema.ts';

interface Checked {
  readonly claims: JsonObject;
  /** Until when that may be relied on. */
  readonly expiry: number;
}

const CACHE_CHARACTERS = 8 * 1024 * 1024;
/** Short, so that a key that is withdrawn takes its tokens with it. */
const SIGNATURE_LIFE_MS = 60_000;
/** A larger number of seconds is a date. */
const LONGEST_LIFE = 1e9;
const EXPIRED = 'the token has expired';
const BAD_SIGNATURE = 'the signature is not valid';
const UNTRUSTED = 'the issuer is not trusted';

export class BearerTokens {
  readonly #conf: Conf;
  readonly #provider: Provider;
  readonly #checking = new InFlight<Checked>();
  readonly #cache = new LRUCache<string, Checked>({
    maxSize: CACHE_CHARACTERS,
    sizeCalculation: ({ claims }) => JSON.stringify(claims).length + 256,
  });
  #publicKey: KeyObject | undefined;

  constructor(conf: Conf, provider: Provider) {
    this.#conf = conf;
    this.#provider = provider;
  }

  /** Throws TokenRefused for a bad token, and anything else if that cannot be told. */
  async claimsOf(token: string, context: RequestContext): Promise<JsonObject> {
    const conf = this.#conf;
    const addons = (conf.introspection_addon_headers ?? []).flatMap((name) => {
      const value = context.headers.get(name.toLowerCase());
      return value === undefined ? [] : [[name, value] as const];
    });
    const check = (): Promise<Checked> => {
      if (checksSignatures(conf)) return this.#verify(token);
      const headers = callHeaders(context);
      for (const [name, value] of addons) headers.append(name, value);
      return this.#introspect(token, headers);
    };
    if (conf.jwt_verification_cache_ignore) return (await check()).claims;
    // The provider's answer may depend on those headers.
    const key = hash('sha256', `${token}\n${addons.join('\n')}`, 'base64');
    const known = this.#cache.get(key);
    if (known && Date.now() < known.expiry) return known.claims;
    const checked = await this.#checking.share(key, check);
    if (Date.now() < checked.expiry) this.#cache.set(key, checked);
    return checked.claims;
  }

  async #verify(token: string): Promise<Checked> {
    const { public_key: pem, token_signing_alg_values_expected: expected, iat_slack: clockTolerance } = this.#conf;
    const alg = readToken(token)?.header.alg;
    if (alg === undefined) throw new TokenRefused('the token is not a signed JWT');
    if (pem !== undefined) this.#publicKey ??= readPublicKey(pem);
    const key = this.#publicKey;
    const algorithm = ALGORITHMS.find((name) => name === alg && !name.startsWith('HS'));
    if (!algorithm || algorithm !== (expected ?? algorithm) || (key && !suits(algorithm, key)))
      throw new TokenRefused('the signing algorithm is not accepted');
    const issuer = this.#listedIssuers ?? (await this.#provider.metadata()).issuer;
    const options = { issuer, clockTolerance };
    const verifying = key
      ? jwtVerify(token, key, options).then(({ payload }): JsonObject => payload)
      : this.#provider.verify(token, options);
    const claims = await verifying.catch((error: unknown) => {
      throw refusalFor(error) ?? error;
    });
    return { claims, expiry: Math.min(unexpiredUntil(claims), Date.now() + SIGNATURE_LIFE_MS) };
  }

  async #introspect(token: string, headers: HeaderList): Promise<Checked> {
    const { introspection_expiry_claim: expiryClaim, introspection_interval: interval } = this.#conf;
    const claims: JsonObject = await tokenIntrospection(await this.#provider.client('introspection', headers), token);
    if (claims.active !== true) throw new TokenRefused('the token is not active');
    if (typeof claims.iss === 'string' && this.#listedIssuers?.includes(claims.iss) === false)
      throw new TokenRefused(UNTRUSTED);
    const now = Date.now();
    const stated = Number(claims[expiryClaim]);
    const ends = [
      ...(Number.isFinite(stated) ? [stated * 1000 + (stated > LONGEST_LIFE ? 0 : now)] : []),
      ...(interval > 0 ? [now + interval * 1000] : []),
    ];
    return { claims, expiry: Math.min(unexpiredUntil(claims), ...(ends.length > 0 ? ends : [now])) };
  }

  get #listedIssuers(): string[] | undefined {
    const listed = this.#conf.claim_validator?.issuer?.valid_issuers;
    return listed?.length ? listed : undefined;
  }
}

function readPublicKey(pem: string): KeyObject {
  try {
    return createPublicKey(pem);
  } catch {
    throw new Error('`public_key` is not a PEM public key or certificate');
  }
}

/** Throws if it has expired. */
function unexpiredUntil({ exp }: JsonObject): number {
  const expiry = typeof exp === 'number' ? exp * 1000 : Number.POSITIVE_INFINITY;
  if (expiry <= Date.now()) throw new TokenRefused(EXPIRED);
  return expiry;
}

function refusalFor(error: unknown): TokenRefused | undefined {
  if (!(error instanceof errors.JOSEError) || error instanceof errors.JWKSInvalid) return undefined;
  if (error instanceof errors.JWTExpired) return new TokenRefused(EXPIRED);
  if (!(error instanceof errors.JWTClaimValidationFailed)) return new TokenRefused(BAD_SIGNATURE);
  return new TokenRefused(error.claim === 'iss' ? UNTRUSTED : `the ${error.claim} claim is not valid`);
}
