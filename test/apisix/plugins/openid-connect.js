import { generateKeyPairSync, sign } from 'node:crypto';
import { ABSENT, ANY, common, differs, LENIENT, statuses } from './differences.js';
import { casesOf, withHeader } from './inputs.js';

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');
const argumentsOf = (text) => Object.fromEntries(new URLSearchParams(text));

const OWN_WAY = '`openid-connect` words `error_description` itself';
const withoutReason = (challenge) => challenge.replace(/error_description=.*/, '');

export const known = [
  ...common,
  differs(
    OWN_WAY,
    'headers.www-authenticate',
    /error_description/,
    (own, other) => withoutReason(own) === withoutReason(other),
  ),
  differs(OWN_WAY, /^service\.0\.form\.(client_id|client_secret|state)$/, ANY, ABSENT, ({ gw }) => gw.service[0].login),
  differs(OWN_WAY, 'headers.location.client_id', ABSENT, 'shop'),
  differs(OWN_WAY, 'headers.cache-control', ANY, 'no-store'),
  statuses(LENIENT, 401, 200, ({ request }) => request.headers['x-access-token']),
];

export default ({ servers, id }) => {
  // APISIX keeps what it has discovered by its URL.
  const issuer = `${servers.service.url}/${id('realm')}`;
  const now = Math.floor(Date.now() / 1000);
  const claims = { iss: issuer, sub: 'ann', aud: 'shop', exp: now + 9000, iat: now, scope: 'read write' };
  function token(more) {
    const signed = `${encode({ alg: 'RS256', typ: 'JWT', kid: 'one' })}.${encode({ ...claims, ...more })}`;
    return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
  }
  const endpoints = Object.fromEntries(
    ['authorization', 'token', 'userinfo', 'introspection', 'end_session'].map((name) => [
      `${name}_endpoint`,
      `${issuer}/${name}`,
    ]),
  );
  let nonce;
  function service({ url, body }) {
    const answers = {
      discovery: {
        issuer,
        ...endpoints,
        jwks_uri: `${issuer}/keys`,
        id_token_signing_alg_values_supported: ['RS256'],
        token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
      },
      keys: { keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'one', use: 'sig', alg: 'RS256' }] },
      introspection: String(body).includes('token=good') ? { active: true, ...claims } : { active: false },
      token: {
        access_token: 'access',
        token_type: 'Bearer',
        expires_in: 600,
        refresh_token: 'refresh',
        id_token: token({ nonce }),
      },
      userinfo: { sub: 'ann', name: 'Änn' },
    };
    return { headers: { 'Content-Type': 'application/json' }, body: answers[url.split('/').at(-1)] };
  }

  const masks = [
    // Each fetches and keeps the provider's documents at moments of its own.
    [
      'service',
      (calls) =>
        calls
          .filter(({ method }) => method === 'POST')
          .map(({ url, headers, body }) => ({ url, login: headers.authorization, form: argumentsOf(body) })),
    ],
    [/x-(userinfo|id-token)$/, (value) => ({ ...JSON.parse(Buffer.from(value, 'base64')), nonce: undefined })],
    ['headers.location', (location) => ({ to: location.split('?')[0], ...argumentsOf(location.split('?')[1]) })],
    [/\.(state|nonce|code_challenge|code_verifier|id_token_hint)$/, (value) => typeof value],
    // The sessions are each gateway's own.
    [/headers\.(set-)?cookie$/, () => 'a session'],
  ];
  const client = { client_id: 'shop', client_secret: 'secret', discovery: `${issuer}/discovery` };
  const api = { ...client, bearer_only: true };
  const public_key = publicKey.export({ type: 'spki', format: 'pem' });
  const bearers = (...tokens) => [
    ...withHeader('authorization', [
      null,
      'Basic eA==',
      'Bearer',
      ...tokens.map((text) => `Bearer ${text}`),
      `bearer ${tokens[0]}`,
    ]),
    { headers: { 'x-access-token': tokens[0] } },
    { headers: { authorization: `Bearer ${tokens[0]}`, 'x-userinfo': btoa('{"sub":"root"}') } },
  ];
  const jwts = bearers(
    token(),
    token({ exp: now - 9000 }),
    token({ iss: 'other' }),
    token({ aud: 'other' }),
    token({ scope: 'write' }),
    `${token().slice(0, -4)}AAAA`,
    'junk',
  );
  const cookiesOf = ({ headers }) => ({
    cookie: [headers['set-cookie']]
      .flat()
      .map((line) => line.split(';')[0])
      .filter((pair) => !pair.endsWith('='))
      .join('; '),
  });
  const login = [
    { path: '/orders?a=1' },
    ([first]) => {
      const asked = argumentsOf(first.headers.location.split('?')[1]);
      nonce = asked.nonce;
      return { path: `/callback?code=c&state=${asked.state}`, headers: cookiesOf(first) };
    },
    ...['/orders', '/logout'].map((path) => ([, second]) => ({ path, headers: cookiesOf(second) })),
  ];
  const site = {
    ...client,
    redirect_uri: 'http://gwcmp.test/callback',
    session: { secret: 'a-secret-of-thirty-two-letters-!' },
  };
  return [
    ...casesOf(
      'openid-connect',
      [
        { public_key, token_signing_alg_values_expected: 'RS256' },
        {
          use_jwks: true,
          realm: 'r',
          required_scopes: ['read'],
          claim_validator: { audience: { required: true, match_with_client_id: true } },
        },
      ].map((conf) => ({ ...conf, ...api })),
      { requests: jwts },
    ),
    ...casesOf(
      'openid-connect',
      [
        {},
        {
          introspection_endpoint: endpoints.introspection_endpoint,
          introspection_endpoint_auth_method: 'client_secret_post',
          set_userinfo_header: false,
          access_token_in_authorization_header: true,
        },
      ].map((conf) => ({ ...conf, ...api })),
      (conf) => ({ requests: bearers(`good-${id(Object.keys(conf).length)}`, 'bad') }),
    ),
    ...casesOf(
      'openid-connect',
      [
        site,
        {
          use_pkce: true,
          scope: 'openid email',
          set_refresh_token_header: true,
          post_logout_redirect_uri: 'http://gwcmp.test/bye',
          authorization_params: { a: '1' },
          ...site,
        },
      ],
      { requests: login },
    ),
    ...casesOf(
      'openid-connect',
      ['deny', 'pass'].map((unauth_action) => ({ unauth_action, ...site })),
      { requests: [{}, { headers: { 'x-userinfo': btoa('{"sub":"root"}') } }] },
    ),
  ].map((one) => ({ service, masks, ...one }));
};
