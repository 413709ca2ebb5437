import { generateKeyPairSync } from 'node:crypto';
import { decodeJwt, jwtVerify, SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const SECRET = 'sécret';
const now = () => Math.floor(Date.now() / 1000);
const sign = (claims = {}, alg = 'HS256', key = Buffer.from(SECRET)) =>
  new SignJWT({ key: 'k', ...claims }).setProtectedHeader({ alg }).sign(key);
const bearing = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const pem = ({ publicKey }) => publicKey.export({ type: 'spki', format: 'pem' });
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = (namedCurve) => generateKeyPairSync('ec', { namedCurve });

async function guarded(upstream, credential = { secret: SECRET }, conf = {}, options = {}) {
  const gw = await startProxyTo(upstream, { plugins: { 'jwt-auth': conf } }, options);
  await gw.admin.put('/consumers/ada', { plugins: { 'jwt-auth': { key: 'k', ...credential } } });
  return gw;
}

test.each([
  ...['HS256', 'HS384', 'HS512'].map((algorithm) => [algorithm, undefined]),
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((algorithm) => [algorithm, rsa]),
  ['ES256', ec('P-256')],
  ['ES384', ec('P-384')],
  ['ES512', ec('P-521')],
  ['EdDSA', generateKeyPairSync('ed25519')],
])("%s: jose's token passes, and no altered one does", async (algorithm, pair) => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, { algorithm, ...(pair ? { public_key: pem(pair) } : { secret: SECRET }) });
  const token = await sign({}, algorithm, pair?.privateKey);
  const [header, payload, signature] = token.split('.');
  const altered = [
    [header, Buffer.from('{"key":"k","admin":true}').toString('base64url'), signature],
    [header, payload, signature.slice(0, -4)],
    [header, payload, `${signature}!`],
    [header, payload, ''],
  ];
  expect(await gw.statuses('/', [token, ...altered.map((parts) => parts.join('.'))].map(bearing))).toEqual([
    200, 401, 401, 401, 401,
  ]);
});

test('a token cannot choose its algorithm', async () => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, { algorithm: 'RS256', public_key: pem(rsa), secret: SECRET });
  const tokens = [
    await sign({}, 'HS256', Buffer.from(pem(rsa))),
    await sign(),
    await sign({}, 'PS256', rsa.privateKey),
    new UnsecuredJWT({ key: 'k' }).encode(),
  ];
  expect(await gw.statuses('/', tokens.map(bearing))).toEqual([401, 401, 401, 401]);
});

test.each([
  [{}, 0, [200, 401, 401, 401, 200]],
  [{}, 120, [200, 200, 200, 401, 200]],
  [{ claims_to_verify: ['exp'] }, 0, [401, 401, 200, 401, 200]],
])('with %j and a grace of %i s, times are judged as %j', async (conf, lifetime_grace_period, expected) => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, { secret: SECRET, lifetime_grace_period }, conf);
  const claims = [
    {},
    { exp: now() - 60 },
    { exp: now() + 999, nbf: now() + 60 },
    { exp: 'never' },
    { exp: now() + 60 },
  ];
  expect(await gw.statuses('/', (await Promise.all(claims.map((set) => sign(set)))).map(bearing))).toEqual(expected);
});

test('the token comes from a header, the query or a cookie, and only it is hidden', async () => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, undefined, { hide_credentials: true, key_claim_name: 'iss' });
  const token = await sign({ iss: 'k', key: 'other' });
  await gw.request('/', { headers: { authorization: token, cookie: `jwt=${token}` } });
  await gw.request(`/?a=1&jwt=${token}`);
  await gw.request('/', { headers: { cookie: `jwt=${token}; a=1; xjwt=2` } });
  expect(upstream.requests.map(({ url, headers }) => [url, headers.authorization, headers.cookie])).toEqual([
    ['/', undefined, undefined],
    ['/?a=1', undefined, undefined],
    ['/', undefined, 'a=1; xjwt=2'],
  ]);
});

test('store_in_ctx leaves the payload to later plugins', async () => {
  const compile = () => ({ access: ({ locals }) => ({ status: 200, body: locals.get('jwt_auth_payload') }) });
  const plugins = [definePlugin({ name: 'show', priority: 1, schema: { type: 'object' }, compile })];
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, undefined, { store_in_ctx: true }, { plugins });
  await gw.admin.patch('/routes/1', { plugins: { show: {} } });
  expect((await gw.request('/', bearing(await sign({ sub: 'x' })))).json).toEqual({ key: 'k', sub: 'x' });
});

test('a consumer with only a key keeps its random secret, and gets tokens through public-api alone', async () => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, { exp: 100 });
  const secret = async () => (await gw.admin.get('/consumers/ada')).json.value.plugins['jwt-auth'].secret;
  const ask = (query) => gw.request(`/apisix/plugin/jwt/sign?${query}`);
  expect((await ask('key=k')).status).toBe(401);
  await gw.admin.put('/routes/2', { uri: '/apisix/plugin/*', plugins: { 'public-api': {} } });
  const token = (await ask(`key=k&payload=${encodeURIComponent('{"sub":"é","key":"bob","exp":9e9}')}`)).text;
  expect((await jwtVerify(token, Buffer.from(await secret()))).payload).toMatchObject({ sub: 'é', key: 'k' });
  expect(decodeJwt(token).exp).toBeLessThanOrEqual(now() + 100);
  expect(await Promise.all(['', 'key=x', 'key=k&payload=['].map(async (query) => (await ask(query)).status))).toEqual([
    400, 404, 400,
  ]);

  const first = await secret();
  await gw.admin.put('/consumers/ada', { plugins: { 'jwt-auth': { key: 'k' } } });
  expect((await gw.request('/', bearing(token))).status).toBe(200);
  await gw.admin.put('/consumers/ada', { plugins: { 'jwt-auth': { key: 'new' } } });
  expect(await secret()).not.toBe(first);
});

test('a key that cannot work is named; a secret that does not resolve is no secret', async () => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream, { secret: '$env://GW_TEST_UNSET' });
  expect((await gw.request('/', bearing(await sign({}, 'HS256', Buffer.from('$env://GW_TEST_UNSET'))))).status).toBe(
    401,
  );
  const put = async (conf) =>
    (await gw.admin.tryPut('/consumers/ada', { plugins: { 'jwt-auth': { key: 'k', ...conf } } })).text;
  expect(await put({ algorithm: 'RS256', public_key: 'x' })).toContain('`plugins.jwt-auth.public_key` is not a PEM');
  expect(await put({ algorithm: 'ES256', public_key: pem(rsa) })).toContain('is of type rsa, which ES256 cannot use');
  expect(await put({ public_key: pem(rsa) })).toContain(
    '`plugins.jwt-auth.secret` is required when `algorithm` is HS256',
  );
});

test('a token that passed stops passing when the secret changes, and when its grace ends', async () => {
  await using upstream = await startEcho();
  await using gw = await guarded(upstream);
  const holding = (credential) =>
    gw.admin.put('/consumers/ada', { plugins: { 'jwt-auth': { key: 'k', ...credential } } });
  const token = bearing(await sign());
  expect(await gw.statuses('/', [token, token])).toEqual([200, 200]);
  await holding({ secret: 'another' });
  expect(await gw.statuses('/', [token])).toEqual([401]);

  await holding({ secret: SECRET, lifetime_grace_period: 1 });
  const brief = bearing(await sign({ exp: Date.now() / 1000 }));
  expect(await gw.statuses('/', [brief])).toEqual([200]);
  await expect.poll(() => gw.statuses('/', [brief])).toEqual([401]);
});
