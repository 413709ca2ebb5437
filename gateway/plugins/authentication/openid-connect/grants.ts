// The calls by which a login gets, renews and gives up its tokens.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { type CryptoKey, importJWK, type JWK, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { callHeaders } from '../../../sdk/call-depth.ts';
import type { PluginSetup, RequestContext } from '../../api.ts';
import { ALGORITHMS, readToken } from '../jwt-auth/token.ts';
import type { Login } from './logins.ts';
import { describeFailure, type Provider } from './provider.ts';
import { type Conf, OWN_PARAMETERS } from './schema.ts';
import type { Grant, Session } from './sessions.ts';

type Tokens = oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers;

const DEFAULT_EXPIRES_IN = 3600;
const VERIFIABLE: readonly unknown[] = [...ALGORITHMS, 'Ed25519'];

export class Grants {
  readonly #conf: Conf;
  readonly #provider: Provider;
  readonly #setup: PluginSetup;
  #dpop: Promise<oidc.DPoPHandle> | undefined;

  constructor(conf: Conf, provider: Provider, setup: PluginSetup) {
    this.#conf = conf;
    this.#provider = provider;
    this.#setup = setup;
  }

  async authorizationUrl(context: RequestContext, login: Login): Promise<URL> {
    const { scope, authorization_params: extras = {}, par } = this.#conf;
    const parameters = new URLSearchParams({ scope, redirect_uri: login.redirectUri, state: login.state });
    for (const [name, values] of Object.entries(extras)) {
      if (OWN_PARAMETERS.includes(name)) continue;
      parameters.delete(name);
      for (const value of [values].flat())
        parameters.append(name, typeof value === 'string' ? value : JSON.stringify(value));
    }
    if (login.isSilent) parameters.set('prompt', 'none');
    if (login.nonce) parameters.set('nonce', login.nonce);
    if (login.verifier) {
      parameters.set('code_challenge', await oidc.calculatePKCECodeChallenge(login.verifier));
      parameters.set('code_challenge_method', 'S256');
    }
    const client = await this.#provider.client('pushed_authorization_request', callHeaders(context));
    if (!par?.enabled) return oidc.buildAuthorizationUrl(client, parameters);
    return oidc.buildAuthorizationUrlWithPAR(client, parameters, await this.#proofs(client));
  }

  /** `answer` is what the browser brought back from the provider. */
  async redeem(context: RequestContext, login: Login, answer: URLSearchParams): Promise<Grant & { subject: string }> {
    // The library would tidy the URI, and providers compare it letter for letter.
    const client = await this.#provider.client('token', callHeaders(context), { redirect_uri: login.redirectUri });
    const proofs = await this.#proofs(client);
    const url = Object.assign(new URL(login.redirectUri), { search: answer.toString() });
    const checks = {
      expectedState: login.state,
      expectedNonce: login.nonce,
      pkceCodeVerifier: login.verifier,
      idTokenExpected: true,
    };
    const tokens = await oidc.authorizationCodeGrant(client, url, checks, undefined, proofs);
    const subject = String(tokens.claims()?.sub);
    const grant = await this.#grantOf(tokens, {});
    if (!this.#keeps('user') || !client.serverMetadata().userinfo_endpoint) return { ...grant, subject };
    // Some providers refuse user info to a token that is meant for an API.
    const user = await oidc
      .fetchUserInfo(client, tokens.access_token, subject, proofs)
      .catch((error: unknown) => this.#warn('a login goes on without user info', error));
    return { ...grant, subject, user };
  }

  /** Nothing if the provider will not or cannot. */
  async refresh(context: RequestContext, session: Session): Promise<Session | undefined> {
    try {
      const client = await this.#provider.client('token', callHeaders(context));
      const proofs = await this.#proofs(client);
      const tokens = await oidc.refreshTokenGrant(client, session.refreshToken ?? '', undefined, proofs);
      if (tokens.id_token && tokens.claims()?.sub !== session.subject) throw new Error("it is another user's ID token");
      return { ...session, ...(await this.#grantOf(tokens, session)) };
    } catch (error) {
      return this.#warn('an access token could not be refreshed', error);
    }
  }

  async revoke(context: RequestContext, { refreshToken, accessToken }: Grant): Promise<void> {
    for (const [hint, token] of Object.entries({ refresh_token: refreshToken, access_token: accessToken })) {
      if (!token) continue;
      await this.#provider
        .client('revocation', callHeaders(context))
        .then((client) => oidc.tokenRevocation(client, token, { token_type_hint: hint }))
        .catch((error: unknown) => this.#warn(`a logout could not revoke its ${hint}`, error));
    }
  }

  async #grantOf(tokens: Tokens, earlier: Grant): Promise<Grant> {
    const conf = this.#conf;
    const { access_token: accessToken, id_token: idToken } = tokens;
    const claims = tokens.claims();
    if (idToken && claims) await this.#checkIdToken(idToken, claims.iat);
    const expiresIn = tokens.expires_in ?? conf.access_token_expires_in ?? DEFAULT_EXPIRES_IN;
    return {
      scope: readToken(accessToken)?.payload.scope ?? (claims ? claims.scope : earlier.scope),
      ...(this.#keeps('access_token') && {
        accessToken,
        accessExpiry: Date.now() + expiresIn * 1000,
        refreshToken: tokens.refresh_token ?? earlier.refreshToken,
      }),
      ...(claims && this.#keeps('id_token') && { claims }),
      ...(idToken && (this.#keeps('enc_id_token') || conf.set_raw_id_token_header) && { idToken }),
    };
  }

  /** openid-client has checked its issuer, audience, expiry and nonce. */
  async #checkIdToken(idToken: string, issuedAt: number): Promise<void> {
    const { iat_slack: clockTolerance, client_secret: secret, ...conf } = this.#conf;
    if (issuedAt - Date.now() / 1000 > clockTolerance)
      throw new Error("the ID token's iat is more than iat_slack ahead; check the clocks");
    const alg = readToken(idToken)?.header.alg;
    if (!VERIFIABLE.includes(alg)) {
      const field = alg === 'none' || alg === undefined ? 'accept_none_alg' : 'accept_unsupported_alg';
      if (!conf[field]) throw new Error(`the ID token's algorithm is ${alg}, and ${field} is off`);
    } else if (String(alg).startsWith('HS')) await jwtVerify(idToken, Buffer.from(secret ?? ''), { clockTolerance });
    else await this.#provider.verify(idToken, { clockTolerance });
  }

  async #proofs(client: oidc.Configuration): Promise<oidc.DPoPOptions> {
    const { enabled, private_key: pem = '', signing_alg: algorithm } = this.#conf.dpop ?? {};
    if (!enabled) return {};
    const load = (key: KeyObject) => importJWK(key.export({ format: 'jwk' }) as JWK, algorithm) as Promise<CryptoKey>;
    // One handle for all calls: it remembers the provider's nonce.
    this.#dpop ??= Promise.all([load(createPrivateKey(pem)), load(createPublicKey(pem))]).then(
      ([privateKey, publicKey]) => oidc.getDPoPHandle(client, { privateKey, publicKey }),
    );
    return { DPoP: await this.#dpop };
  }

  #keeps(part: 'access_token' | 'id_token' | 'enc_id_token' | 'user'): boolean {
    const { session_contents: contents } = this.#conf;
    return contents === undefined || contents[part] === true;
  }

  #warn(message: string, error: unknown): undefined {
    this.#setup.log.warn(message, { rule: this.#setup.owner, cause: describeFailure(error) });
    return undefined;
  }
}
