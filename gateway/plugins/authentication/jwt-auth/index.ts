import type { JsonObject } from '../../../../src/json.ts';
import {
  argumentValues,
  cookieValue,
  definePlugin,
  HeaderName,
  type RequestContext,
  toBytes,
  withoutArgument,
  withoutCookie,
} from '../../api.ts';
import { compileFallback, fallbackFields } from '../fallback.ts';
import { credentialSchema, prepareCredential, withRandomSecret } from './credential.ts';
import { signEndpoint } from './sign-endpoint.ts';
import { readKnownToken, verify } from './verified-tokens.ts';

const SIGN_PATH = '/apisix/plugin/jwt/sign';
const TIME_CLAIMS = ['exp', 'nbf'] as const;
type TimeClaim = (typeof TIME_CLAIMS)[number];
const COOKIE = new HeaderName('Cookie');

export const jwtAuth = definePlugin({
  name: 'jwt-auth',
  priority: 2510,
  category: 'authentication',
  description:
    'Identifies the consumer by a JSON Web Token, with or without `Bearer`, and answers 401 without a valid ' +
    "one. A token must be signed with the algorithm that the consumer's settings name. The upstream gets the " +
    'same headers as with `key-auth`.\n\n' +
    'The gateway can also issue tokens for a consumer that has a shared secret. Open `/apisix/plugin/jwt/sign` ' +
    'on a route with [public-api](public-api.md), and call it with `?key=KEY`. Add `&payload=JSON` for more ' +
    "claims. Protect that route: anybody who reaches it and knows a consumer's key gets a token, and the key " +
    'can be read from every token.',
  example: { hide_credentials: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      header: { type: 'string', default: 'authorization', description: 'The header that carries the token.' },
      query: { type: 'string', default: 'jwt', description: 'The query argument to use when the header is absent.' },
      cookie: { type: 'string', default: 'jwt', description: 'The cookie to use when both are absent.' },
      hide_credentials: {
        type: 'boolean',
        default: false,
        description: "Remove the token's header, query argument and cookie before the request goes to the upstream.",
      },
      key_claim_name: {
        type: 'string',
        minLength: 1,
        default: 'key',
        description: "The claim with the consumer's `key`.",
      },
      claims_to_verify: {
        type: 'array',
        items: { type: 'string', enum: TIME_CLAIMS },
        uniqueItems: true,
        description:
          'The claims that a token must have. Only these are then checked. By default, `exp` and `nbf` are each ' +
          'checked if the token has them.',
      },
      store_in_ctx: {
        type: 'boolean',
        default: false,
        description: "Make the token's payload available to later plugins, as `jwt_auth_payload`.",
      },
      ...fallbackFields('jwt'),
    },
  },
  credential: { identifiedBy: 'key', schema: credentialSchema, complete: withRandomSecret, prepare: prepareCredential },
  endpoints: { [SIGN_PATH]: signEndpoint },
  declares: { sensitiveEndpoints: { [SIGN_PATH]: "whoever knows a consumer's key gets a token" } },

  compile(conf, setup) {
    setup.redactor.add(conf.header, conf.query);
    const fallBack = compileFallback('Bearer', conf, setup);
    const [header, argument, cookie] = [conf.header.toLowerCase(), toBytes(conf.query), toBytes(conf.cookie)];
    const required = conf.claims_to_verify ?? [];

    const findToken = ({ headers, query }: RequestContext): string | undefined =>
      headers.getAll(header)[0] ?? argumentValues(query, argument)[0] ?? cookieValue(headers.get('cookie'), cookie);

    function hideToken(context: RequestContext): void {
      const { headers } = context;
      const cookies = headers.get('cookie') ?? '';
      headers.remove(header);
      context.query = withoutArgument(context.query, argument);
      if (cookieValue(cookies, cookie) === undefined) return;
      const others = withoutCookie(cookies, cookie);
      headers.remove('cookie');
      if (others !== '') headers.append(COOKIE.with(others));
    }

    return {
      rewrite(context) {
        const text = findToken(context);
        if (text === undefined) return fallBack(context, 'Missing JWT token in request');
        if (conf.hide_credentials) hideToken(context);
        const bare = text.replace(/^bearer +/i, '');
        const token = readKnownToken(bare);
        if (!token?.signature) return fallBack(context, 'JWT token invalid');
        const key = token.payload[conf.key_claim_name];
        if (key === undefined) return fallBack(context, 'missing user key in JWT token');
        const known = typeof key === 'string' && setup.findCredential(toBytes(key));
        if (!known) return fallBack(context, 'Invalid user key in JWT token');
        const { signingKey, graceSeconds } = known.conf;
        if (!signingKey || !verify(bare, token, signingKey) || !isCurrent(token.payload, required, graceSeconds)) {
          return fallBack(context, 'failed to verify jwt');
        }
        if (conf.store_in_ctx) context.locals.set('jwt_auth_payload', structuredClone(token.payload));
        return context.authenticate(known);
      },
    };
  },
});

function isCurrent(payload: JsonObject, required: readonly TimeClaim[], graceSeconds: number): boolean {
  const now = Date.now() / 1000;
  return (required.length > 0 ? required : TIME_CLAIMS).every((claim) => {
    const time = payload[claim];
    if (typeof time !== 'number') return time === undefined && required.length === 0;
    return claim === 'exp' ? now < time + graceSeconds : now >= time - graceSeconds;
  });
}
