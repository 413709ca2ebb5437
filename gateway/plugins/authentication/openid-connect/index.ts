import { definePlugin, inField, type Phases } from '../../api.ts';
import { checkConf } from './check.ts';
import { compileClaimSchema } from './claims.ts';
import { schema } from './schema.ts';

export const openidConnect = definePlugin({
  name: 'openid-connect',
  priority: 2599,
  category: 'authentication',
  description:
    'Authenticates callers with an OpenID Connect provider. API clients send a bearer token. Browsers log in ' +
    'at the provider, and then have a session. Bearer tokens are accepted only if you set `bearer_only`, ' +
    "`use_jwks`, `public_key` or `introspection_endpoint`. A client's own `X-Userinfo`, `X-Access-Token`, " +
    '`X-ID-Token`, `X-Raw-ID-Token` and `X-Refresh-Token` are removed. [OpenID Connect](../openid-connect.md) ' +
    'has the set-up, the limits and the errors.',
  example: {
    client_id: 'shop',
    client_secret: 'from-the-provider',
    discovery: 'http://127.0.0.1:8080/.well-known/openid-configuration',
    redirect_uri: '/callback',
    scope: 'openid profile',
    use_pkce: true,
    session: { secret: 'replace-with-32-random-characters' },
  },
  dryRun: ({ bearer_only, unauth_action }) => ({
    unless: bearer_only
      ? 'it has no acceptable bearer token'
      : unauth_action === 'pass'
        ? 'its token or session is refused, or it is a logout or the return from a login'
        : 'it has no acceptable token or session, or it is a logout or the return from a login',
  }),
  schema,

  compile(conf, setup) {
    checkConf(conf, setup.warn);
    const fitsSchema = inField(['claim_schema'], () => compileClaimSchema(conf.claim_schema, setup.warn));
    setup.redactor.add('X-Userinfo');
    let loading: Promise<NonNullable<Phases['rewrite']>> | undefined;
    return {
      async rewrite(context) {
        // The libraries load with the first request that needs them.
        loading ??= import('./gate.ts').then(({ createGate }) => createGate(conf, setup, fitsSchema));
        return (await loading)(context);
      },
    };
  },
});
