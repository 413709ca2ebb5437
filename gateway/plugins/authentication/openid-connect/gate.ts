// Decides each request, and tells the upstream who is calling.

import type { JsonObject } from '../../../../src/json.ts';
import { refuseLoop } from '../../../sdk/call-depth.ts';
import { errorReply, type Outcome, type PluginSetup, type Reply, type RequestContext } from '../../api.ts';
import { failedReply } from '../../failed-reply.ts';
import { compileReservedHeaders } from '../reserved-headers.ts';
import { BearerTokens } from './bearer-tokens.ts';
import { BrowserFlow } from './browser-flow.ts';
import { type ClaimCheck, refuseAudience, refuseScopes, unauthorized } from './claims.ts';
import { describeFailure, Provider, TokenRefused } from './provider.ts';
import { type Conf, type SessionConf, takesBearer } from './schema.ts';
import type { Grant } from './sessions.ts';

const BEARER = /^bearer(?:\s+|$)(.*)$/i;
const OWN_HEADERS = ['X-Access-Token', 'X-Userinfo', 'X-ID-Token', 'X-Raw-ID-Token', 'X-Refresh-Token'];

const encoded = (claims: JsonObject): string => Buffer.from(JSON.stringify(claims)).toString('base64');

export function createGate(conf: Conf, setup: PluginSetup, fitsSchema: ClaimCheck) {
  const provider = new Provider(conf, setup.http);
  const bearer = takesBearer(conf) ? new BearerTokens(conf, provider) : undefined;
  const browser =
    conf.bearer_only || conf.session?.secret === undefined
      ? undefined
      : new BrowserFlow(conf, conf.session as SessionConf, provider, setup);
  const removeReserved = compileReservedHeaders(OWN_HEADERS);
  const usesAuthorization = conf.set_access_token_header && conf.access_token_in_authorization_header;

  function admit(context: RequestContext, grant: Grant, caller: string): void {
    const { headers, locals } = context;
    const { accessToken, user, claims, idToken, refreshToken } = grant;
    // The claims may be too few to tell callers apart, as when session_contents keeps none.
    context.markCaller(caller);
    locals.set('external_user', { ...claims, ...user });
    if (accessToken && usesAuthorization) headers.set('Authorization', `Bearer ${accessToken}`);
    else if (accessToken && conf.set_access_token_header) headers.set('X-Access-Token', accessToken);
    if (user && conf.set_userinfo_header) headers.set('X-Userinfo', encoded(user));
    if (claims && conf.set_id_token_header) headers.set('X-ID-Token', encoded(claims));
    if (idToken && conf.set_raw_id_token_header) headers.set('X-Raw-ID-Token', idToken);
    if (refreshToken && conf.set_refresh_token_header) headers.set('X-Refresh-Token', refreshToken);
  }

  async function refuseSchema(context: RequestContext, claims: JsonObject): Promise<Reply | undefined> {
    const cause = await fitsSchema(claims, context);
    if (cause === undefined) return undefined;
    setup.log.info("a caller's claims do not fit claim_schema", { rule: setup.owner, cause });
    return unauthorized(conf, 'the claims do not fit the schema');
  }

  async function byToken(context: RequestContext, tokens: BearerTokens, accessToken: string): Promise<Outcome> {
    let user: JsonObject;
    try {
      user = await tokens.claimsOf(accessToken, context);
    } catch (error) {
      if (error instanceof TokenRefused) return unauthorized(conf, error.message);
      setup.log.error('a bearer token could not be checked', { rule: setup.owner, cause: describeFailure(error) });
      return failedReply(unauthorized(conf, 'the token could not be checked'), describeFailure(error));
    }
    const refusal = refuseScopes(conf, user.scope) ?? refuseAudience(conf, user) ?? (await refuseSchema(context, user));
    return refusal ?? admit(context, { accessToken, user }, accessToken);
  }

  async function bySession(context: RequestContext, flow: BrowserFlow): Promise<Outcome> {
    try {
      const found = await flow.handle(context);
      if (!found || 'status' in found) return found;
      const { scope, user, claims: id_token, accessToken: access_token } = found;
      return (
        refuseScopes(conf, scope) ??
        (await refuseSchema(context, { user, id_token, access_token })) ??
        admit(context, found, found.subject)
      );
    } catch (error) {
      setup.log.error('OpenID Connect failed', { rule: setup.owner, cause: describeFailure(error) });
      return failedReply({ status: 500 }, describeFailure(error));
    }
  }

  return (context: RequestContext): Outcome | Promise<Outcome> => {
    const { headers } = context;
    const authorization = headers.get('authorization');
    const inAuthorization = BEARER.exec(authorization ?? '')?.[1];
    const token = inAuthorization ?? headers.get('x-access-token');
    removeReserved(context);
    const loop = refuseLoop(context, setup);
    if (loop) return loop;
    if (bearer && authorization && !/\s/.test(authorization))
      return errorReply(400, 'Invalid Authorization header format.');
    if (bearer && token) return byToken(context, bearer, token);
    // The upstream takes this header for the gateway's word.
    if (usesAuthorization) headers.remove('authorization');
    if (browser) return bySession(context, browser);
    return !conf.bearer_only && conf.unauth_action === 'pass' ? undefined : unauthorized(conf);
  };
}
