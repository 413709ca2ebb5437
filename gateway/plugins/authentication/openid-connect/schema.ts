import type { WithDefaults } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { flag, headerName, integer, integerOr, text } from '../../field-schemas.ts';
import { fallbackFields } from '../fallback.ts';
import { sessionContentsSchema, sessionSchema } from './session-schema.ts';

export const AUTH_METHODS = [
  'client_secret_basic',
  'client_secret_post',
  'private_key_jwt',
  'client_secret_jwt',
] as const;

const texts = (description: string) => ({ type: 'array', items: { type: 'string' }, description }) as const;

const providerFields = {
  client_id: { ...text("The gateway's client id at the provider."), minLength: 1 },
  client_secret: text('Its secret. Not needed with `private_key_jwt`, with `use_pkce`, or to check signatures only.'),
  discovery: text("The URL of the provider's `/.well-known/openid-configuration`, which is kept for a day."),
  timeout: { ...integerOr(3, 1, 'Seconds for each call to the provider.'), maximum: 3600 },
  ssl_verify: flag(true, "Whether to check the provider's certificate."),
  proxy_opts: {
    type: 'object',
    description: 'A proxy on the way to the provider.',
    properties: {
      http_proxy: text('Its URL, for `http` addresses.'),
      https_proxy: text('Its URL, for `https` addresses.'),
      http_proxy_authorization: text('The `Proxy-Authorization` for `http_proxy`.'),
      https_proxy_authorization: text('The `Proxy-Authorization` for `https_proxy`.'),
      no_proxy: text('Hosts that are reached directly, with their subdomains, separated by commas; `*` for all.'),
    },
  },
  token_endpoint_auth_method: {
    ...text(
      'How the client proves itself for tokens. If the provider does not list this method, one that it does list ' +
        'is used.',
    ),
    default: 'client_secret_basic',
  },
  client_rsa_private_key: text('The PEM key, RSA or EC, for `private_key_jwt`.'),
  client_rsa_private_key_id: text('Its `kid`.'),
  client_jwt_assertion_alg: {
    type: 'string',
    enum: ['HS256', 'HS512', 'RS256', 'RS512', 'ES256', 'ES512'],
    description: 'By default, `RS256` for `private_key_jwt` and `HS256` for `client_secret_jwt`.',
  },
  client_jwt_assertion_expires_in: integerOr(60, 1, 'Seconds for which such an assertion is valid.'),
  client_jwt_assertion_audience: text("Its `aud`, in place of the endpoint's URL."),
  jwk_expires_in: integerOr(
    86_400,
    0,
    "Seconds that the provider's keys are kept. A token that fits none has them fetched again, at most every 5 s.",
  ),
  iat_slack: integerOr(120, 0, "Seconds of clock skew allowed for an ID token, and for a bearer token's `nbf`."),
} as const;

const bearerFields = {
  bearer_only: flag(false, 'Take only bearer tokens, and answer 401 without one.'),
  realm: fallbackFields('apisix').realm,
  public_key: text('Check bearer tokens against this PEM key or certificate.'),
  use_jwks: flag(false, "Check bearer tokens against the provider's published keys."),
  token_signing_alg_values_expected: text('The one algorithm that a bearer token may be signed with.'),
  introspection_endpoint: text("Where to ask about bearer tokens, in place of the discovery document's endpoint."),
  introspection_endpoint_auth_method: {
    ...text(`How the client proves itself there: ${AUTH_METHODS.map((method) => `\`${method}\``).join(', ')}.`),
    default: 'client_secret_basic',
  },
  introspection_interval: integerOr(
    0,
    0,
    'The most seconds that an introspection answer is cached. A revoked token may still pass for that long. ' +
      'With 0, the answer is cached until the token expires.',
  ),
  introspection_expiry_claim: {
    ...text('The claim that says when it expires: a time, or a number of seconds.'),
    default: 'exp',
  },
  introspection_addon_headers: {
    type: 'array',
    items: headerName,
    description: "The client's headers that the introspection endpoint gets.",
  },
  jwt_verification_cache_ignore: flag(false, 'Check or introspect a bearer token anew for each request.'),
  cache_segment: text('Not needed, since each rule has a cache of its own in each worker.'),
} as const;

const claimFields = {
  required_scopes: texts("Scopes that the token's `scope` claim must have, or the answer is 403."),
  claim_validator: {
    type: 'object',
    description: "What a bearer token's claims must be.",
    properties: {
      issuer: {
        type: 'object',
        description: 'Its `iss`.',
        properties: { valid_issuers: texts("The trusted issuers, in place of the discovery document's.") },
      },
      audience: {
        type: 'object',
        description: "Its audience. Without this, a token for any of the provider's clients passes.",
        properties: {
          claim: { ...text('The claim that has it.'), default: 'aud' },
          required: flag(false, 'Answer 403 without that claim.'),
          match_with_client_id: flag(false, 'Answer 403 unless it is, or lists, `client_id`.'),
        },
      },
    },
  },
  claim_schema: {
    type: 'object',
    description:
      "A [JSON Schema](../validation.md#schemas) for a bearer token's claims, or a session's `{user, id_token, access_token}`; else 401.",
  },
} as const;

const browserFields = {
  scope: { ...text('The scopes that a login asks for, separated by spaces.'), default: 'openid' },
  redirect_uri: text(
    'Where the provider sends the browser back: a URL or a path that this route matches, and that is not a page. ' +
      "By default, the request's path and `/.apisix/redirect`.",
  ),
  unauth_action: {
    type: 'string',
    enum: ['auth', 'deny', 'pass'],
    default: 'auth',
    description: 'What a request without a session gets: a login, 401, or the upstream.',
  },
  use_pkce: flag(false, 'Use PKCE, with `S256`.'),
  use_nonce: flag(false, 'Send a nonce, which the ID token must repeat.'),
  authorization_params: { type: 'object', description: 'More arguments for the authorization request.' },
  par: {
    type: 'object',
    description: 'Pushed authorization requests (RFC 9126).',
    properties: {
      enabled: flag(false, 'Whether to use them.'),
      endpoint: text("In place of the discovery document's."),
      endpoint_auth_method: {
        type: 'string',
        enum: AUTH_METHODS,
        description: 'In place of `token_endpoint_auth_method`.',
      },
    },
  },
  dpop: {
    type: 'object',
    description: "Binds a login's tokens to a key of the gateway's (RFC 9449).",
    properties: {
      enabled: flag(false, 'Whether to do so.'),
      signing_alg: {
        type: 'string',
        enum: ['ES256', 'RS256', 'PS256'],
        default: 'ES256',
        description: "The proofs' algorithm.",
      },
      private_key: text('The PEM key that signs them.'),
      public_jwk: { type: 'object', description: 'Its public half, as a JWK.' },
    },
  },
  accept_none_alg: flag(
    false,
    'Accept an unsigned ID token from the token endpoint. An unsigned bearer token is never accepted.',
  ),
  accept_unsupported_alg: flag(
    true,
    'Accept an ID token from the token endpoint that is signed with an algorithm which gw lacks. This never ' +
      'applies to a bearer token.',
  ),
  renew_access_token_on_expiry: flag(
    true,
    'Refresh an expired access token, or else log in again. If off, the session goes on without one.',
  ),
  access_token_expires_in: integer(0, "An access token's seconds where the provider does not say: 3600 by default."),
  access_token_expires_leeway: integerOr(0, 0, 'Refresh it this many seconds early.'),
  refresh_session_interval: integer(1, 'Seconds after which the login is repeated, with `prompt=none`.'),
  force_reauthorize: flag(false, 'Send the browser through the provider for every request.'),
  logout_path: { ...text('The path that ends the session. The route must match it.'), default: '/logout' },
  post_logout_redirect_uri: text("Where the browser goes then, by way of the provider's logout if it has one."),
  revoke_tokens_on_logout: flag(false, "Revoke the session's tokens at a logout."),
  session: sessionSchema,
  session_contents: sessionContentsSchema,
} as const;

const headerFields = {
  set_access_token_header: flag(true, 'Give the upstream the access token, in `X-Access-Token`.'),
  access_token_in_authorization_header: flag(false, 'Put it in `Authorization` instead.'),
  set_userinfo_header: flag(true, "Give it the user info, or a bearer token's claims, as base64 JSON in `X-Userinfo`."),
  set_id_token_header: flag(true, "Give it the ID token's claims, as base64 JSON in `X-ID-Token`."),
  set_raw_id_token_header: flag(false, 'Give it the signed ID token, in `X-Raw-ID-Token`.'),
  set_refresh_token_header: flag(false, 'Give it the refresh token, in `X-Refresh-Token`.'),
} as const;

export const schema = {
  type: 'object',
  properties: { ...providerFields, ...bearerFields, ...claimFields, ...browserFields, ...headerFields },
  allOf: [onlyWhile('bearer_only', [false], Object.keys(browserFields))],
  required: ['client_id', 'discovery'],
  encrypt_fields: [
    'client_secret',
    'client_rsa_private_key',
    'dpop.private_key',
    'session.secret',
    'session.redis.password',
    'proxy_opts.http_proxy_authorization',
    'proxy_opts.https_proxy_authorization',
  ],
} as const;

export type Conf = WithDefaults<typeof schema>;
export type SessionConf = NonNullable<Conf['session']> & { readonly secret: string };

/** Whether a bearer token is looked at. Otherwise only a session counts. */
export const takesBearer = (conf: Conf): boolean =>
  conf.bearer_only || checksSignatures(conf) || conf.introspection_endpoint !== undefined;

export const checksSignatures = (conf: Conf): boolean => conf.public_key !== undefined || conf.use_jwks;

/** The arguments of an authorization request on which the login's safety rests. */
export const OWN_PARAMETERS = [
  'client_id',
  'response_type',
  'redirect_uri',
  'state',
  'nonce',
  'code_challenge',
  'code_challenge_method',
];
