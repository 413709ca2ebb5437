// The authorization code flow: to the provider, back from it, the session, and the logout.
import { randomUUID } from 'node:crypto';
import { buildEndSessionUrl, randomNonce, randomPKCECodeVerifier, randomState } from 'openid-client';
import { callHeaders } from '../../../sdk/call-depth.ts';
import { type PluginSetup, type Reply, type RequestContext, toBytes } from '../../api.ts';
import { compileIsCallback, redirectUriFor, targetOf } from './addresses.ts';
import { Cookies } from './cookies.ts';
import { Grants } from './grants.ts';
import { Logins } from './logins.ts';
import type { Provider } from './provider.ts';
import { Renewals } from './renewals.ts';
import type { Conf, SessionConf } from './schema.ts';
import { type Grant, type Session, Sessions, sealFor } from './sessions.ts';

const MAX_FORM_BYTES = 64 * 1024;
/** With `force_reauthorize`, the time to follow the redirect that ends a login. */
const RETURN_MS = 30_000;
/** How many refreshes a request with an old cookie may be behind. */
const MOST_RENEWALS = 3;
const NO_STORE = { 'Cache-Control': 'no-store' };

const redirect = (location: string): Reply => ({ status: 302, headers: { Location: location, ...NO_STORE } });
const expiresWithin = ({ accessExpiry }: Grant, seconds: number): boolean =>
  accessExpiry !== undefined && accessExpiry <= Date.now() + seconds * 1000;

export class BrowserFlow {
  readonly #conf: Conf;
  readonly #provider: Provider;
  readonly #grants: Grants;
  readonly #sessions: Sessions;
  readonly #logins: Logins;
  readonly #renewals: Renewals;
  readonly #isCallback: (context: RequestContext) => boolean;
  readonly #logoutPath: string;

  constructor(conf: Conf, session: SessionConf, provider: Provider, setup: PluginSetup) {
    const cookies = new Cookies(session);
    this.#conf = conf;
    this.#provider = provider;
    this.#grants = new Grants(conf, provider, setup);
    this.#sessions = new Sessions(conf, session, cookies, setup.state);
    this.#logins = new Logins(cookies, sealFor(conf, 'login'));
    this.#renewals = new Renewals(this.#sessions.keyValues, sealFor(conf, 'renewal'), conf.timeout * 1000);
    this.#isCallback = compileIsCallback(conf.redirect_uri);
    this.#logoutPath = toBytes(conf.logout_path);
  }

  /** Who is calling, or the answer to give, or nothing for a stranger who may pass. */
  async handle(context: RequestContext): Promise<Session | Reply | undefined> {
    if (this.#isCallback(context)) return this.#finishLogin(context);
    if (context.path === this.#logoutPath) return this.#logOut(context);
    const { unauth_action: action, refresh_session_interval: interval = Number.POSITIVE_INFINITY } = this.#conf;
    const session = await this.#sessions.resume(context);
    const isDue = session !== undefined && Date.now() - session.createdAt >= interval * 1000;
    const caller = session && !isDue ? await this.#use(context, session) : undefined;
    if (caller || action === 'pass') return caller;
    return action === 'deny' ? { status: 401 } : this.#beginLogin(context, isDue);
  }

  async #use(context: RequestContext, session: Session): Promise<Session | undefined> {
    const conf = this.#conf;
    if (conf.force_reauthorize) {
      if (!session.isUnused || Date.now() - session.createdAt > RETURN_MS) return undefined;
      await this.#sessions.update(context, { ...session, isUnused: undefined });
      return session;
    }
    if (!expiresWithin(session, conf.access_token_expires_leeway)) return session;
    const renews = conf.renew_access_token_on_expiry;
    const renewed = renews && session.refreshToken ? await this.#renew(context, session) : undefined;
    if (renewed) return renewed;
    if (!expiresWithin(session, 0)) return session;
    return renews ? undefined : { ...session, accessToken: undefined };
  }

  async #renew(context: RequestContext, old: Session): Promise<Session | undefined> {
    let session = old;
    for (let count = 0; count === 0 || (count < MOST_RENEWALS && expiresWithin(session, 0)); count++) {
      const current = session;
      const next = await this.#renewals.after(current, () => this.#grants.refresh(context, current));
      if (!next) return undefined;
      session = next;
    }
    await this.#sessions.update(context, session);
    return session;
  }

  async #beginLogin(context: RequestContext, isSilent: boolean): Promise<Reply> {
    const conf = this.#conf;
    const login = {
      state: randomState(),
      nonce: conf.use_nonce ? randomNonce() : undefined,
      verifier: conf.use_pkce ? randomPKCECodeVerifier() : undefined,
      redirectUri: redirectUriFor(context, conf.redirect_uri),
      target: targetOf(context),
      isSilent,
      startedAt: Date.now(),
    };
    const url = await this.#grants.authorizationUrl(context, login);
    this.#logins.add(context, login);
    return redirect(url.href);
  }

  async #finishLogin(context: RequestContext): Promise<Reply> {
    const form = context.method === 'POST' ? await context.readBody(MAX_FORM_BYTES) : undefined;
    const answer = new URLSearchParams(form?.toString() ?? context.query);
    const login = this.#logins.take(context, answer.get('state'));
    if (!login) {
      // As after the Back button: the page that was wanted will start another login if it needs one.
      const other = this.#logins.latest(context) ?? (await this.#sessions.find(context));
      if (other && context.method === 'GET') return redirect(other.target);
      throw new Error(
        other
          ? "the state of a request to redirect_uri is not that of this browser's login"
          : "a request to the redirect_uri path, but there's no session state found; " +
              'check that redirect_uri is not a page, and that the cookies reach it',
      );
    }
    const { target } = login;
    if (login.isSilent && answer.has('error')) {
      await this.#sessions.end(context, await this.#sessions.find(context));
      return redirect(target);
    }
    const grant = await this.#grants.redeem(context, login, answer);
    const isUnused = this.#conf.force_reauthorize || undefined;
    await this.#sessions.create(context, { ...grant, id: randomUUID(), createdAt: Date.now(), target, isUnused });
    return redirect(target);
  }

  async #logOut(context: RequestContext): Promise<Reply> {
    const { post_logout_redirect_uri: after, revoke_tokens_on_logout: revokes } = this.#conf;
    const session = await this.#sessions.find(context);
    await this.#sessions.end(context, session);
    if (session && revokes) await this.#grants.revoke(context, session);
    if ((await this.#provider.metadata()).end_session_endpoint) {
      const client = await this.#provider.client('token', callHeaders(context));
      const parameters = {
        ...(session?.idToken && { id_token_hint: session.idToken }),
        ...(after && { post_logout_redirect_uri: after }),
      };
      return redirect(buildEndSessionUrl(client, parameters).href);
    }
    if (after) return redirect(toBytes(after));
    const headers = { 'Content-Type': 'text/html', ...NO_STORE };
    return { status: 200, headers, body: '<html><body>Logged Out</body></html>' };
  }
}
