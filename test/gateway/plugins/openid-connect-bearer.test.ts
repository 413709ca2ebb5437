import { generateKeyPairSync } from 'node:crypto';
import http from 'node:http';
import { connect } from 'node:net';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { startGateway } from '../../support/gateway.ts';
import { decoded, ec, jwkOf, pemOf, rsa, SECRET, startProvider } from '../../support/oidc.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, listen, startEcho, startHttp } from '../../support/upstreams.ts';

const provider = await startProvider();
const upstream = await startEcho();
afterAll(() => Promise.all([provider.close(), upstream.close()]));
afterEach(() => {
  vi.useRealTimers();
  provider.calls.length = 0;
});

const later = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
const now = () => Math.floor(Date.now() / 1000);
const sign = (claims = {}, key = rsa.privateKey, header = { alg: 'RS256', kid: 'first' }) =>
  new SignJWT({ iss: provider.url, sub: 'zoe', exp: now() + 300, ...claims }).setProtectedHeader(header).sign(key);

async function startGuarded(options = {}) {
  const gw = await startGateway(options);
  const route = (conf) => ({
    uri: '/*',
    upstream: upstream.config,
    plugins: {
      'openid-connect': { client_id: 'shop', client_secret: SECRET, discovery: provider.discovery, ...conf },
    },
  });
  const ask = (token, headers = {}) => gw.request('/', { headers: { authorization: `Bearer ${token}`, ...headers } });
  return Object.assign(gw, {
    tryGuard: (conf) => gw.admin.tryPut('/routes/1', route(conf)),
    guard: (conf) => gw.admin.put('/routes/1', route({ bearer_only: true, ...conf })),
    ask,
    status: async (...request) => (await ask(...request)).status,
  });
}

test("a provider's JWT passes, and the upstream hears only the gateway's word on it", async () => {
  await using gw = await startGuarded();
  await gw.guard({ use_jwks: true, realm: 'shop' });
  const token = await provider.token({ resource: 'urn:shop', scope: 'read' });
  const forged = {
    'x-userinfo': 'f',
    X_Userinfo: 'f',
    'x-id-token': 'f',
    'x-refresh-token': 'f',
    'x-raw-id-token': 'f',
  };
  const { headers } = (await gw.ask(token, { ...forged, 'x-access-token': 'f', connection: 'x-userinfo' })).json;
  expect(Object.values(headers)).not.toContain('f');
  expect(headers['x-access-token']).toBe(token);
  expect(decoded(headers['x-userinfo'])).toMatchObject({ client_id: 'shop', scope: 'read' });

  const without = await gw.request('/', { headers: forged });
  expect([without.status, without.headers['www-authenticate']]).toEqual([401, 'Bearer realm="shop"']);
  expect((await gw.request('/', { headers: { authorization: 'oneword' } })).status).toBe(400);

  await gw.guard({ use_jwks: true, access_token_in_authorization_header: true, set_userinfo_header: false });
  const moved = (await gw.request('/', { headers: { 'x-access-token': token, ...forged } })).json.headers;
  expect([moved.authorization, moved['x-access-token'], moved['x-userinfo']]).toEqual([
    `Bearer ${token}`,
    undefined,
    undefined,
  ]);
});

test.each(['use_jwks', 'public_key'])('with %s, a token that is wrong in any way gets 401', async (field) => {
  await using gw = await startGuarded();
  const pem = pemOf(rsa.publicKey);
  await gw.guard({ [field]: field === 'use_jwks' || pem });
  const good = await sign();
  const cases = [
    ['opaque', 'not a signed JWT'],
    [await sign({ exp: now() - 1 }), 'expired'],
    [await sign({ nbf: now() + 200 }), 'nbf'],
    [await sign({ iss: 'http://elsewhere' }), 'issuer'],
    [await sign({ iss: undefined }), 'issuer'],
    [(await sign({ sub: 'root' })).replace(/[^.]+$/, good.split('.')[2]), 'signature'],
    [await sign({}, ec.privateKey, { alg: 'ES256' }), 'sign'],
    [await sign({}, Buffer.from(pem), { alg: 'HS256' }), 'algorithm'],
    [new UnsecuredJWT({ iss: provider.url }).encode(), 'algorithm'],
  ];
  for (const [token, reason] of cases) {
    const { status, headers } = await gw.ask(token);
    expect([status, headers['www-authenticate']]).toEqual([401, expect.stringMatching(`invalid_token.*${reason}`)]);
  }
  expect(await gw.status(good)).toBe(200);
  later(301);
  expect(await gw.status(good)).toBe(401);
  expect(gw.log()).not.toContain('could not be checked');
});

test('scopes, audience, issuers, algorithm and schema are demanded', async () => {
  await using gw = await startGuarded({ config: { nginx_config: { error_log_level: 'info' } } });
  const role = (role) => ({ claim_schema: { properties: { role } } });
  const audience = (audience) => ({ claim_validator: { audience } });
  const issuers = { claim_validator: { issuer: { valid_issuers: ['a', 'b'] } }, discovery: 'unused' };
  const schema = { claim_schema: { $async: true, required: ['age'], properties: { age: { minimum: 18 } } } };
  const cases = [
    [{ required_scopes: ['a', 'b'] }, { scope: 'b c a' }, { scope: 'a bb' }, 403, 'required scopes a, b not present'],
    [
      audience({ required: true, claim: 'for' }),
      { for: 'x' },
      { aud: 'x' },
      403,
      'required audience claim not present',
    ],
    [audience({ match_with_client_id: true }), { aud: ['x', 'shop'] }, { aud: 'shops' }, 403, 'mismatched audience'],
    [audience({ match_with_client_id: true }), { aud: 'shop' }, {}, 403, 'mismatched audience'],
    [issuers, { iss: 'b' }, {}, 401],
    [schema, { age: 18 }, { age: 17 }, 401],
    [role({ pattern: '\\Aadmin' }), { role: 'admin' }, { role: 'Aadmin-hush' }, 401],
    [role({ format: 'ip-range' }), { role: '10.0.0.0/8' }, { role: 'any' }, 401],
    [role({ type: 'string', nullable: true, readOnly: true }), { role: null }, { role: 1 }, 401],
  ];
  for (const [conf, good, bad, status, error] of cases) {
    await gw.guard({ public_key: pemOf(rsa.publicKey), ...conf });
    const refused = await gw.ask(await sign(bad));
    expect([await gw.status(await sign(good)), refused.status, refused.json.error]).toEqual([200, status, error]);
  }
  expect(gw.log()).toContain('failed to match pattern');
  expect(gw.log()).not.toContain('hush');
  await gw.guard({ use_jwks: true, token_signing_alg_values_expected: 'PS256' });
  expect(await gw.status(await sign())).toBe(401);
  expect(await gw.status(await sign({}, rsa.privateKey, { alg: 'PS256' }))).toBe(200);
});

test('a claim_schema with a mistake that can be read past serves, with a warning', async () => {
  await using gw = await startGuarded();
  const guard = (other) =>
    gw.tryGuard({
      bearer_only: true,
      public_key: pemOf(rsa.publicKey),
      claim_schema: { required: ['role'], properties: { role: { pattern: '\\Aadmin' }, other } },
    });
  const tokens = [await sign({ role: 'admin' }), await sign({ role: 'Aadmin' }), await sign()];
  for (const other of [
    { anyOf: [] },
    { allOf: [] },
    { minLength: -1 },
    { maxItems: 1.5 },
    { multipleOf: 0 },
    { required: [1] },
    { properties: { name: 'string' } },
    { dependentRequired: ['name'] },
    { $dynamicRef: '#name' },
    { pattern: '^[\\w-.]\\y$' },
  ]) {
    const { status, json } = await guard(other);
    expect([other, status < 300, String(json.warnings)]).toEqual([
      other,
      true,
      expect.stringContaining('claim_schema'),
    ]);
    expect(await Promise.all(tokens.map((token) => gw.status(token)))).toEqual([200, 401, 401]);
  }
  await guard({ anyOf: [{ pattern: '^(a+)+$', minLength: -1 }] });
  expect(await gw.status(await sign({ role: 'admin', other: `${'a'.repeat(60)}!` }))).toBe(500);
  expect((await guard({ format: 'unheard-of' })).status).toBe(200);
  expect((await guard({ type: 'text' })).json.error_msg).toContain('claim_schema.properties.other.type');
});

test('new keys are found and old ones dropped, at a rate that clients cannot raise', async () => {
  const next = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  let keys = [jwkOf(ec.publicKey, { kid: 'old' })];
  let fetches = 0;
  await using issuer = await startHttp(({ url }, response) => {
    if (url === '/keys') fetches++;
    response.statusCode = keys ? 200 : 500;
    response.end(JSON.stringify({ issuer: provider.url, jwks_uri: `http://${issuer.address}/keys`, keys }));
  });
  await using gw = await startGuarded();
  await gw.guard({ use_jwks: true, discovery: `http://${issuer.address}/`, jwk_expires_in: 100 });
  const by = async ({ privateKey }, kid) =>
    gw.status(await sign({ jti: Math.random() }, privateKey, { alg: 'ES256', kid }));
  const strangers = async () => new Set(await Promise.all([...'abcdef'].map((kid) => by(next, kid))));
  later(0);
  expect([await by(ec, 'old'), await strangers(), fetches]).toEqual([200, new Set([401]), 1]);

  keys.push(jwkOf(next.publicKey, { kid: 'new' }));
  later(6);
  expect([await by(next, 'new'), await by(next, undefined), await by(ec, 'old'), fetches]).toEqual([200, 200, 200, 2]);

  keys = undefined;
  later(6);
  await strangers();
  expect([await strangers(), await by(ec, 'old'), fetches]).toEqual([new Set([401]), 200, 3]);

  keys = [jwkOf(next.publicKey, { kid: 'new' })];
  later(100);
  expect([await by(ec, 'old'), await by(next, 'new')]).toEqual([401, 200]);
});

test('introspection is shared and kept, for no longer than it may be', async () => {
  await using gw = await startGuarded();
  const asked = () => provider.count('/token/introspection');
  await gw.guard({ required_scopes: ['read'], introspection_interval: 10 });
  const token = await provider.token({ scope: 'read' });
  expect(await Promise.all([1, 2, 3].map(() => gw.status(token)))).toEqual([200, 200, 200]);
  await provider.post('/token/revocation', { token });
  expect([await gw.status(token), asked()]).toEqual([200, 1]);
  later(11);
  expect([await gw.status(token), await gw.status('made-up')]).toEqual([401, 401]);
  expect(await gw.status(await provider.token({ scope: 'write' }))).toBe(403);

  const other = await provider.token();
  await gw.guard({ jwt_verification_cache_ignore: true });
  expect([await gw.status(other), await gw.status(other), asked()]).toEqual([200, 200, 6]);
  await gw.guard({});
  expect(await gw.status(other)).toBe(200);
  later(290);
  expect([await gw.status(other), asked()]).toEqual([200, 7]);
  later(20);
  expect(await gw.status(other)).toBe(401);

  for (const conf of [{ client_secret: 'not-the-secret' }, { discovery: `http://${await closedAddress()}/` }]) {
    await gw.guard(conf);
    expect(await gw.status(other)).toBe(401);
  }
  expect(gw.log()).toMatch(/invalid_client.*cannot get the discovery document/s);
  expect(gw.log()).not.toMatch(new RegExp(`not-the-secret|${other}`));
});

test.skipIf(lacks('openssl'))('calls honour aliases, proxies, ssl_verify, the timeout and added headers', async () => {
  const seen = [];
  const introspect = ({ url, headers }, response) => {
    seen.push([url, headers.tenant, headers['proxy-authorization']]);
    response.setHeader('content-type', 'application/json');
    if (url !== '/stall') response.end(JSON.stringify({ active: headers.tenant !== 'b', ttl: 60 }));
  };
  await using secure = await startHttp(introspect, certificate('idp.test'));
  const tunnel = ({ url, headers }, socket) => {
    seen.push([url, undefined, headers['proxy-authorization']]);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket
      .on('error', () => {})
      .pipe(connect(secure.port, '127.0.0.1').on('error', () => {}))
      .pipe(socket);
  };
  await using proxy = await listen(http.createServer(introspect).on('connect', tunnel));
  const aliases = new Map([
    ['idp.test:443', { host: '127.0.0.1', port: secure.port }],
    ['idp.test:80', { host: '127.0.0.1', port: proxy.port }],
  ]);
  await using gw = await startGuarded({ aliases });
  const through = async (conf, headers = {}) => {
    await gw.guard({ introspection_endpoint: 'https://idp.test/i', ssl_verify: false, discovery: 'unused', ...conf });
    seen.length = 0;
    return [await gw.status('t', headers), ...seen.flat().filter(Boolean)];
  };
  const proxy_opts = {
    http_proxy: `http://${proxy.address}`,
    https_proxy: `http://${proxy.address}`,
    http_proxy_authorization: 'Basic plain',
    https_proxy_authorization: 'Basic tunnel',
  };
  expect(await through({ ssl_verify: true })).toEqual([401]);
  expect(await through({ proxy_opts })).toEqual([200, 'idp.test:443', 'Basic tunnel', '/i']);
  expect(await through({ proxy_opts, ssl_verify: true })).toEqual([401, 'idp.test:443', 'Basic tunnel']);
  expect(await through({ proxy_opts: { ...proxy_opts, no_proxy: 'a, .test' } })).toEqual([200, '/i']);
  const plain = 'http://idp.test/i';
  expect(await through({ proxy_opts, introspection_endpoint: plain })).toEqual([200, plain, 'Basic plain']);

  const byTenant = { introspection_addon_headers: ['Tenant'], introspection_expiry_claim: 'ttl' };
  expect(await through(byTenant, { tenant: 'a' })).toEqual([200, '/i', 'a']);
  expect([await gw.status('t', { tenant: 'a' }), await gw.status('t', { tenant: 'b' })]).toEqual([200, 401]);
  expect(seen).toHaveLength(2);
  expect(await through({ introspection_endpoint: 'http://idp.test/stall', timeout: 1 })).toEqual([401, '/stall']);
  expect(gw.log()).toContain('no answer within 1000 ms');
});

test('a configuration that cannot work is refused or warned about, by field', async () => {
  await using gw = await startGuarded();
  const session = { secret: 'sixteen-characters' };
  const dpop = { enabled: true, private_key: pemOf(ec.privateKey), public_jwk: jwkOf(ec.publicKey) };
  const signed = { token_endpoint_auth_method: 'private_key_jwt', client_rsa_private_key: pemOf(rsa.privateKey) };
  const cases = [
    [{ session: undefined }, 400, 'session.secret'],
    [{ client_secret: undefined }, 400, 'client_secret'],
    [{ client_secret: undefined, bearer_only: true }, 400, 'client_secret'],
    [{ session: { ...session, storage: 'redis' } }, 400, 'session.redis'],
    [{ session: { ...session, cookie_path: '/; Domain=x' } }, 400, 'cookie_path'],
    [{ use_par: true }, 400, 'par.enabled'],
    [{ par: { enabled: true, endpoint_auth_method: 'private_key_jwt' } }, 400, 'client_rsa_private_key'],
    [{ dpop: { ...dpop, signing_alg: 'RS256' } }, 400, 'dpop.private_key'],
    [{ dpop: { ...dpop, public_jwk: jwkOf(ec.privateKey) } }, 400, 'public_jwk.d'],
    [{ ...signed, client_jwt_assertion_alg: 'HS256' }, 400, 'client_jwt_assertion_alg'],
    [{ ...signed, client_jwt_assertion_alg: 'ES256' }, 400, 'EC on P-256'],
    [{ claim_schema: { type: 'thing' } }, 400, 'claim_schema'],
    [{ authorization_params: { state: 'fixed' } }, 201, 'authorization_params.state'],
    [{ session: undefined, use_jwks: true }, 200, 'no browser logins'],
    [{ public_key: 'k' }, 200, 'public_key` is not'],
  ];
  for (const [conf, status, named] of cases) {
    const answer = await gw.tryGuard({ session, ...conf });
    expect([answer.status, answer.text]).toEqual([status, expect.stringContaining(named)]);
  }
  expect(await gw.status(await sign())).toBe(401);
});
