import { SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { KEY } from '../../support/gateway.ts';
import { adminClient } from '../../support/http.ts';
import { decoded, ec, jwkOf, openBrowser, pemOf, rsa, SITE, startProvider } from '../../support/oidc.ts';
import { later, siteOf, tokensIn } from '../../support/oidc-site.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const provider = await startProvider();
const upstream = await startEcho();
afterAll(() => Promise.all([provider.close(), upstream.close()]));
afterEach(() => {
  vi.useRealTimers();
  provider.calls.length = 0;
});

const { routeWith, startSite } = siteOf(provider, upstream);
const statusOf = async (browser, path = '/cart') => (await browser.get(path)).status;
const burst = (browser, count) => Promise.all(Array.from({ length: count }, () => browser.get('/cart')));

test('the example logs a browser in, and its session outlives the gateway', async () => {
  const reader = definePlugin({
    name: 'reader',
    priority: 1,
    schema: { type: 'object' },
    compile: () => ({
      access: ({ locals, headers }) => headers.set('groups', `${locals.get('external_user').groups}`),
    }),
  });
  await using gw = await startSite({}, { plugins: [reader] });
  await gw.guard({}, { reader: {} });
  expect((await gw.admin.gw('/explain', { method: 'GET', url: '/cart' })).text).toContain(
    'no acceptable token or session',
  );
  expect(provider.calls).toEqual([]);

  const browser = gw.browser();
  const first = await browser.get('/cart?item=caf%C3%A9');
  expect(Object.fromEntries(new URL(first.next).searchParams)).toMatchObject({
    redirect_uri: `${SITE}/callback`,
    code_challenge_method: 'S256',
  });
  const back = await browser.visit(first.next, '/cart');
  expect(back.headers['set-cookie'].at(-1)).toMatch(/^session=[\w~.-]+; Path=\/; SameSite=Lax; HttpOnly$/);
  const forged = { 'x-userinfo': 'f', 'x-refresh-token': 'f', X_ID_Token: 'f', 'x-access-token': 'f' };
  const { url, headers } = (await browser.get(back.next, { headers: forged })).json;
  expect([url, headers.groups, [...browser.cookies.keys()]]).toEqual(['/cart?item=caf%C3%A9', 'staff,x', ['session']]);
  expect(Object.values(headers)).not.toContain('f');
  expect(decoded(headers['x-userinfo'])).toMatchObject({ sub: 'zoe', name: 'Zoë' });
  expect(decoded(headers['x-id-token'])).toMatchObject({ sub: 'zoe', aud: 'shop' });
  expect((await provider.post('/token/introspection', { token: headers['x-access-token'] })).json.active).toBe(true);

  await using restarted = await startSite();
  browser.gatewayUrl = restarted.url;
  expect(await statusOf(browser)).toBe(200);
  for (const conf of [{ client_id: 'other' }, { session: { secret: 'another-secret-altogether' } }]) {
    await restarted.guard(conf);
    expect(await statusOf(browser)).toBe(302);
  }
  await restarted.guard();
  const cookie = browser.cookies.get('session');
  for (const damaged of [
    cookie.slice(0, -4),
    cookie.replace(/(?<=.{60})./, (old) => (old === 'A' ? 'B' : 'A')),
    '9~1.',
  ]) {
    browser.cookies.set('session', damaged);
    expect(await statusOf(browser)).toBe(302);
  }
});

test('each way of proving the client and naming the callback logs in and refreshes', async () => {
  await using gw = await startSite();
  for (const conf of [
    { client_id: 'public', client_secret: undefined, redirect_uri: undefined },
    { client_id: 'post', token_endpoint_auth_method: 'client_secret_post', use_pkce: false, use_nonce: true },
    { client_id: 'hmac', token_endpoint_auth_method: 'client_secret_jwt', redirect_uri: `${SITE}/callback?from=op` },
    { token_endpoint_auth_method: 'tls_client_auth' },
    {
      client_id: 'strict',
      token_endpoint_auth_method: 'private_key_jwt',
      client_rsa_private_key: pemOf(rsa.privateKey),
      client_rsa_private_key_id: 'client',
      client_jwt_assertion_alg: 'RS512',
      par: { enabled: true },
      dpop: { enabled: true, private_key: pemOf(ec.privateKey), public_jwk: jwkOf(ec.publicKey) },
    },
  ]) {
    await gw.guard({ ...conf, access_token_expires_leeway: 300 });
    const browser = await gw.loggedIn();
    const pages = [await browser.get('/cart'), await browser.get('/cart')];
    expect([tokensIn(pages).size, decoded(pages[1].json.headers['x-userinfo']).name]).toEqual([2, 'Zoë']);
  }
});

test('a login ends only in the browser that began it, and only on this site', async () => {
  await using gw = await startSite();
  for (const [asked, target] of [
    ['//evil.test/x', '/evil.test/x'],
    ['/\\evil.test', '/%5Cevil.test'],
    [`/long?${'a'.repeat(5000)}`, '/long'],
  ]) {
    const browser = gw.browser();
    const { next } = await browser.visit(asked, '/callback?');
    expect((await browser.get(next)).headers.location).toBe(target);
  }

  const [mine, theirs] = [gw.browser(), gw.browser()];
  const { next: callback } = await theirs.visit('/theirs', '/callback?');
  expect(await statusOf(mine, callback)).toBe(500);
  expect(gw.log()).toContain('no session state found');
  const tabs = [await mine.get('/one'), await mine.get('/two')];
  expect((await mine.get(callback)).headers.location).toMatch(/^\/(one|two)$/);
  expect((await mine.get(callback, { method: 'POST' })).status).toBe(500);
  expect(mine.cookies.has('session')).toBe(false);
  expect([(await mine.visit(tabs[0].next)).json.url, (await mine.visit(tabs[1].next)).json.url]).toEqual([
    '/one',
    '/two',
  ]);

  const form = { method: 'POST', body: new URL(callback).search.slice(1) };
  expect((await theirs.get('/callback', form)).headers.location).toBe('/theirs');
  expect((await theirs.visit(callback)).json.url).toBe('/theirs');

  const busy = gw.browser();
  await burst(busy, 12);
  expect(busy.cookies.size).toBeLessThanOrEqual(4);
  await gw.guard({ authorization_params: { login_hint: 'nobody' } });
  expect((await gw.browser().visit('/')).status).toBe(500);
  expect(gw.log()).toContain('access_denied');
});

test('an ID token must be signed, fresh, for this client and for this login', async () => {
  let idToken;
  await using issuer = await startHttp((_, response) => {
    const at = `http://${issuer.address}`;
    const metadata = { issuer: at, authorization_endpoint: at, token_endpoint: at, jwks_uri: at };
    const tokens = { access_token: 'a', token_type: 'Bearer', id_token: idToken };
    const algorithms = { id_token_signing_alg_values_supported: ['RS256', 'none', 'XS1'] };
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ ...metadata, ...tokens, ...algorithms, keys: [jwkOf(rsa.publicKey)] }));
  });
  await using gw = await startSite();
  const signed = (claims) => new SignJWT(claims).setProtectedHeader({ alg: 'RS256' }).sign(rsa.privateKey);
  const unsigned = (claims) => new UnsecuredJWT(claims).encode();
  const exotic = (claims) => unsigned(claims).replace(/^[^.]+/, Buffer.from('{"alg":"XS1"}').toString('base64url'));
  const browser = gw.browser();
  for (const [make, conf, accepted] of [
    [async (claims) => (await signed(claims)).replace(/.{8}$/, 'AAAAAAAA'), {}, false],
    [(claims) => signed({ ...claims, nonce: 'another' }), {}, false],
    [(claims) => signed({ ...claims, aud: 'other' }), {}, false],
    [(claims) => signed({ ...claims, iat: claims.iat + 200, exp: claims.exp + 200 }), {}, false],
    [(claims) => signed({ ...claims, iat: claims.iat + 200, exp: claims.exp + 200 }), { iat_slack: 300 }, true],
    [(claims) => signed({ ...claims, iat: claims.iat - 200 }), {}, true],
    [unsigned, {}, false],
    [unsigned, { accept_none_alg: true }, true],
    [exotic, { accept_unsupported_alg: false }, false],
    [exotic, {}, true],
    [signed, { access_token_expires_in: 50 }, true],
  ]) {
    await gw.guard({ discovery: `http://${issuer.address}/`, use_nonce: true, ...conf });
    browser.cookies.clear();
    const { state, nonce } = Object.fromEntries(new URL((await browser.get('/')).next).searchParams);
    const iat = Math.floor(Date.now() / 1000);
    idToken = await make({ iss: `http://${issuer.address}`, aud: 'shop', sub: 'zoe', iat, exp: iat + 60, nonce });
    await browser.get(`/callback?code=c&state=${state}`);
    expect(browser.cookies.has('session'), `${make} ${gw.log()}`).toBe(accepted);
  }
  expect(await statusOf(browser)).toBe(200);
  later(51);
  expect(await statusOf(browser)).toBe(302);
  browser.cookies.clear();
  expect((await browser.get('/logout')).text).toContain('Logged Out');
});

test('a large session is split among cookies, and session_contents makes it small', async () => {
  const big = (size) => ({ authorization_params: { login_hint: `big-${size}` } });
  await using gw = await startSite(big(7000));
  const browser = await gw.loggedIn();
  expect([...browser.cookies.keys()]).toEqual(
    ['session', 'session2', 'session3', 'session4'].slice(0, browser.cookies.size),
  );
  expect(browser.cookies.size).toBeGreaterThan(2);
  await browser.get('/logout');
  expect(browser.cookies.size).toBe(0);

  await gw.guard(big(20_000));
  expect((await gw.browser().visit('/')).status).toBe(500);
  expect(gw.log()).toContain('too large for cookies');
  await gw.guard({ ...big(20_000), session_contents: { id_token: true }, set_raw_id_token_header: true });
  const { headers } = (await gw.browser().visit('/')).json;
  expect(Object.keys(headers).filter((name) => /token|userinfo/.test(name))).toEqual(['x-id-token', 'x-raw-id-token']);
});

test('requests share one refresh, and a refused one leads to a login', async () => {
  await using gw = await startSite({ set_refresh_token_header: true });
  const browser = await gw.loggedIn();
  const [old] = tokensIn(await burst(browser, 1));
  const straggler = { headers: { cookie: browser.cookie() } };
  later(301);
  const pages = [...(await burst(browser, 8)), await gw.request('/cart', straggler), await browser.get('/cart')];
  expect([tokensIn(pages).size, tokensIn(pages).has(old), provider.count('/token')]).toEqual([1, false, 2]);
  expect(pages[0].headers['cache-control']).toBe('no-store');

  later(301);
  const { headers } = (await browser.get('/cart')).json;
  await provider.post('/token/revocation', { token: headers['x-refresh-token'] });
  later(301);
  expect(await statusOf(browser)).toBe(302);
  expect(gw.log()).toContain('invalid_grant');
  await gw.guard({ renew_access_token_on_expiry: false });
  expect(tokensIn(await burst(browser, 1))).toEqual(new Set([undefined]));
});

test('workers share sessions and their refresh', async () => {
  await using gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY] });
  // With this leeway, each state of the session is due for a refresh.
  const route = routeWith({ access_token_expires_leeway: 300 }, { 'proxy-rewrite': { headers: { pid: '$pid' } } });
  await adminClient(gw.adminUrl, KEY).put('/routes/1', route);
  const browser = openBrowser(gw.proxyUrl, provider);
  await browser.visit('/cart');
  provider.calls.length = 0;
  const pages = await burst(browser, 16);
  const workers = new Set(pages.map(({ json }) => json.headers.pid));
  expect([workers.size, tokensIn(pages).size, provider.count('/token')]).toEqual([2, 1, 1]);
});

test('a session ends when it is idle, and at its absolute timeout', async () => {
  await using gw = await startSite({ session: { idling_timeout: 60, cookie: { lifetime: 150 } } });
  const [active, idle] = [await gw.loggedIn(), await gw.loggedIn()];
  later(40);
  expect(await statusOf(active)).toBe(200);
  later(40);
  expect([await statusOf(active), await statusOf(idle)]).toEqual([200, 302]);
  idle.cookies.set('session_seen', active.cookies.get('session_seen'));
  later(40);
  expect([await statusOf(active), await statusOf(idle)]).toEqual([200, 302]);
  later(40);
  expect(await statusOf(active)).toBe(302);
});

test('proxy-cache keeps users apart, even when their sessions hold nothing', async () => {
  await using gw = await startSite();
  const cache = { 'proxy-cache': { cache_strategy: 'memory', cache_zone: 'memory_cache', cache_ttl: 60 } };
  const browsers = [];
  for (const login_hint of ['zoe', 'max']) {
    await gw.guard({ session_contents: {}, authorization_params: { login_hint } }, cache);
    browsers.push(await gw.loggedIn());
  }
  const statuses = [];
  for (const browser of [...browsers, ...browsers])
    statuses.push((await browser.get('/new')).headers['apisix-cache-status']);
  expect(statuses).toEqual(['MISS', 'MISS', 'HIT', 'HIT']);
});

test('a cookie in the first format opens', async () => {
  const session = { idling_timeout: 0, rolling_timeout: 0, absolute_timeout: 0 };
  await using gw = await startSite({ discovery: 'unused', session });
  const cookie =
    'session=1~1.ZHpNwAe1N_cn30R7-EV-H3b8qhu9prmk3o0fLq2bH6AAe-2d3gBtvcgy-Ew4Qm0oZcb9Qe63w7H5-7AdcPMYRt1ZtwN4-5yD02jYjixMlSP_WWBgt-5zQTHXEetX6QyEUNwPvSCv';
  expect(decoded((await gw.request('/', { headers: { cookie } })).json.headers['x-userinfo'])).toEqual({ sub: 'zoe' });
});

test('refresh_session_interval and force_reauthorize go by way of the provider', async () => {
  await using gw = await startSite({ refresh_session_interval: 60 });
  const browser = await gw.loggedIn();
  for (const logins of [1, 2]) {
    later(61);
    const { next } = await browser.get('/cart');
    expect([next.includes('prompt=none'), (await browser.visit(next)).status]).toEqual([true, 200]);
    expect(provider.calls.filter((path) => path.startsWith('/interaction'))).toHaveLength(logins);
    browser.providerCookies.clear();
  }
  await gw.guard({ force_reauthorize: true });
  expect([await statusOf(browser), (await browser.visit('/cart')).status, await statusOf(browser)]).toEqual([
    302, 200, 302,
  ]);
});

test('strangers are denied or passed as asked, and a session must have the scopes and claims', async () => {
  await using gw = await startSite({ scope: 'openid read', authorization_params: { resource: 'urn:shop' } });
  const browser = await gw.loggedIn();
  const named = (sub) => ({ claim_schema: { properties: { id_token: { properties: { sub: { const: sub } } } } } });
  for (const [conf, status] of [
    [{ required_scopes: ['read'] }, 200],
    [{ required_scopes: ['write'] }, 403],
    [named('zoe'), 200],
    [named('root'), 401],
  ]) {
    await gw.guard(conf);
    expect(await statusOf(browser)).toBe(status);
  }
  await gw.guard({ unauth_action: 'deny', use_jwks: true });
  const bearer = { headers: { authorization: `Bearer ${await provider.token({ resource: 'urn:shop' })}` } };
  expect([await statusOf(browser), ...(await gw.statuses('/', [{}, bearer]))]).toEqual([200, 401, 200]);
  await gw.guard({ unauth_action: 'pass', access_token_in_authorization_header: true });
  const { headers } = (await gw.request('/', { headers: { authorization: 'Bearer f', 'x-userinfo': 'f' } })).json;
  expect([headers.authorization, headers['x-userinfo']]).toEqual([undefined, undefined]);
});

test("a logout revokes the tokens and goes on to the provider's", async () => {
  const session = { cookie_name: 'who', cookie_domain: 'shop.test', cookie_secure: true, cookie_same_site: 'None' };
  await using gw = await startSite({ revoke_tokens_on_logout: true, post_logout_redirect_uri: `${SITE}/bye`, session });
  const browser = await gw.loggedIn();
  const [token] = tokensIn(await burst(browser, 1));
  const { next, headers } = await browser.get('/logout?post_logout_redirect_uri=//evil.test');
  expect(headers['set-cookie']).toEqual(['who=; Path=/; Domain=shop.test; Max-Age=0; SameSite=None; Secure; HttpOnly']);
  expect(Object.fromEntries(new URL(next).searchParams)).toEqual({
    client_id: 'shop',
    id_token_hint: expect.any(String),
    post_logout_redirect_uri: `${SITE}/bye`,
  });
  expect([await statusOf(browser, next), await statusOf(browser)]).toEqual([200, 302]);
  expect((await provider.post('/token/introspection', { token })).json.active).toBe(false);
});

test('a session that is renewed inside a batch reaches the browser, and not its scripts', async () => {
  await using gw = await startSite();
  await gw.admin.put('/routes/2', { uri: '/apisix/batch-requests', plugins: { 'public-api': {} } });
  const browser = await gw.loggedIn();
  later(400);
  const body = JSON.stringify({ pipeline: [{ path: '/cart' }, { path: '/cart' }] });
  const { json, headers } = await browser.get('/apisix/batch-requests', { method: 'POST', body });
  expect(json.map((answer) => [answer.status, answer.headers['Set-Cookie']])).toEqual(Array(2).fill([200, undefined]));
  expect(headers['set-cookie'].filter((line) => line.startsWith('session='))).toHaveLength(1);
  later(120);
  expect(await statusOf(browser)).toBe(200);
});
