// A real OpenID provider in this process, and enough of a browser to log in with it.
import { generateKeyPairSync } from 'node:crypto';
import Provider from 'oidc-provider';
import { send } from './http.ts';
import { startHttp } from './upstreams.ts';

export const SITE = 'http://shop.test';
export const SECRET = 'from-the-provider';
export const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
export const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
export const pemOf = (key) => key.export({ format: 'pem', type: key.type === 'public' ? 'spki' : 'pkcs8' });
export const jwkOf = (key, more = {}) => ({ ...key.export({ format: 'jwk' }), ...more });
export const decoded = (header) => JSON.parse(Buffer.from(header, 'base64').toString());

const client = (client_id, more = {}) => ({
  client_id,
  client_secret: SECRET,
  grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
  redirect_uris: [`${SITE}/callback`, `${SITE}/cart/.apisix/redirect`, `${SITE}/callback?from=op`],
  post_logout_redirect_uris: [`${SITE}/bye`],
  ...more,
});

const CLIENTS = [
  client('shop'),
  client('other'),
  client('public', { token_endpoint_auth_method: 'none', grant_types: ['authorization_code', 'refresh_token'] }),
  client('post', { token_endpoint_auth_method: 'client_secret_post' }),
  client('hmac', { token_endpoint_auth_method: 'client_secret_jwt', id_token_signed_response_alg: 'HS256' }),
  client('strict', {
    token_endpoint_auth_method: 'private_key_jwt',
    jwks: { keys: [jwkOf(rsa.publicKey, { kid: 'client' })] },
    require_pushed_authorization_requests: true,
    dpop_bound_access_tokens: true,
  }),
];

/** Access tokens last five minutes, and a refresh token works once. `calls` has the paths that were asked for. */
export async function startProvider() {
  const calls = [];
  const server = await startHttp((request, response) => {
    calls.push(request.url.split('?')[0]);
    if (request.url.startsWith('/interaction/')) void logIn(provider, request, response);
    else void answer(request, response);
  });
  const url = `http://${server.address}`;
  const provider = new Provider(url, {
    clients: CLIENTS,
    jwks: { keys: [jwkOf(rsa.privateKey, { kid: 'first' })] },
    cookies: { keys: ['for-tests'] },
    scopes: ['openid', 'offline_access', 'read', 'write'],
    claims: { openid: ['sub'], profile: ['name', 'groups'] },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, name: 'Zoë', groups: ['staff', 'x'.repeat(Number(sub.split('-')[1] ?? 1))] }),
    }),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      rpInitiatedLogout: { logoutSource: (context, form) => Object.assign(context, { body: form }) },
      revocation: { enabled: true },
      dPoP: { enabled: true, nonceSecret: Buffer.alloc(32, 1), requireNonce: () => true },
      resourceIndicators: {
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: 'read write', audience: 'shop', accessTokenFormat: 'jwt' }),
      },
    },
    enabledJWA: {
      idTokenSigningAlgValues: ['RS256', 'HS256'],
      clientAuthSigningAlgValues: ['HS256', 'RS256', 'RS512'],
    },
    pkce: { required: (_, { clientId }) => ['public', 'strict'].includes(clientId) },
    issueRefreshToken: () => true,
    rotateRefreshToken: true,
    renderError: (context, error) => {
      context.body = error;
    },
    ttl: {
      ...Object.fromEntries(['RefreshToken', 'Grant', 'Session', 'Interaction', 'IdToken'].map((kind) => [kind, 1e6])),
      AccessToken: 300,
      ClientCredentials: 300,
    },
  });
  const answer = provider.callback();
  const post = async (path, form) =>
    send(url, path, {
      method: 'POST',
      auth: `shop:${SECRET}`,
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: String(new URLSearchParams(form)),
    });
  return Object.assign(server, {
    url,
    calls,
    post,
    discovery: `${url}/.well-known/openid-configuration`,
    count: (path) => calls.filter((called) => called === path).length,
    /** With a `resource`, a JWT. */
    token: async (form = {}) => (await post('/token', { grant_type: 'client_credentials', ...form })).json.access_token,
  });
}

/** Whoever `login_hint` names agrees to everything. The user `big-N` has N more characters of claims. */
async function logIn(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const accountId = params.login_hint ?? 'zoe';
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  if (params.resource) grant.addResourceScope(params.resource, params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, accountId === 'nobody' ? { error: 'access_denied' } : result);
}

/** It reaches `SITE` at `gatewayUrl`, and the provider, and nothing else. */
export function openBrowser(gatewayUrl, provider) {
  const jars = { [SITE]: new Map(), [provider.url]: new Map() };
  const browser = {
    gatewayUrl,
    cookies: jars[SITE],
    providerCookies: jars[provider.url],
    cookie: (origin = SITE) => [...jars[origin]].map((pair) => pair.join('=')).join('; '),
    async get(address, options = {}) {
      const { origin } = new URL(address.startsWith('/') ? SITE : address);
      if (!jars[origin]) throw new Error(`the browser was sent to ${origin}`);
      const headers = { host: new URL(origin).host, cookie: browser.cookie(origin), ...options.headers };
      const [base, path] = [origin === SITE ? browser.gatewayUrl : origin, address.replace(origin, '')];
      const response = await send(base, path, { maxHeaderSize: 65_536, ...options, headers });
      for (const line of response.headers['set-cookie'] ?? []) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
        if (value === '' || name.length + value.length > 4096) jars[origin].delete(name);
        else jars[origin].set(name, value);
      }
      const { location } = response.headers;
      return Object.assign(response, { next: location && new URL(location, origin).href });
    },
    /** Follows redirects, up to the one that `stopAt` is part of. */
    async visit(address, stopAt = undefined) {
      let response = await browser.get(address);
      for (let hops = 0; response.next && !(stopAt && response.next.includes(stopAt)); hops++) {
        if (hops > 12) throw new Error('too many redirects');
        response = await browser.get(response.next);
      }
      return response;
    },
  };
  return browser;
}
