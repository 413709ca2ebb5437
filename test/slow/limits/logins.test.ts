// The limits in docs/openid-connect.md, at each and just past it.
import { afterAll, expect, test, vi } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAtEnd } from '../../support/limits.ts';
import { openBrowser, SECRET, SITE, startProvider } from '../../support/oidc.ts';
import { startEcho } from '../../support/upstreams.ts';

const provider = await startProvider();
afterAll(provider.close);
// From here on, the clocks move only by `later`.
vi.useFakeTimers({ toFake: ['Date', 'performance'] });

async function startSite() {
  const upstream = await closedAtEnd(startEcho());
  const conf = {
    ...{ discovery: provider.discovery, client_id: 'shop', client_secret: SECRET, redirect_uri: `${SITE}/callback` },
    scope: 'openid profile',
    session: { secret: 'a-secret-of-32-characters-or-more' },
  };
  const gw = await closedAtEnd(startProxyTo(upstream, { plugins: { 'openid-connect': conf } }));
  const browser = openBrowser(gw.url, provider);
  async function endLogin(atProvider) {
    await browser.get((await browser.visit(atProvider, '/callback?')).next);
    return browser.cookies.has('session');
  }
  return { gw, browser, beginLogin: async () => (await browser.get('/')).next, endLogin };
}

const later = (ms) => vi.advanceTimersByTime(ms);

test.each([
  [4, true],
  [5, false],
])('the first of %i logins under way leads to a session: %s', async (count, succeeds) => {
  const { beginLogin, endLogin } = await startSite();
  const first = await beginLogin();
  for (let begun = 1; begun < count; begun++) {
    later(1);
    await beginLogin();
  }
  expect(await endLogin(first)).toBe(succeeds);
});

test.each([
  [30 * 60_000 - 1, true],
  [30 * 60_000, false],
])('a login that comes back after %i ms leads to a session: %s', async (ms, succeeds) => {
  const { beginLogin, endLogin } = await startSite();
  const atProvider = await beginLogin();
  later(ms);
  expect(await endLogin(atProvider)).toBe(succeeds);
});

test.each([
  [59_999, 200],
  [60_001, 302],
])('%i ms after a refresh, the old cookie gets %i', async (ms, status) => {
  const { gw, browser } = await startSite();
  await browser.visit('/');
  const old = { headers: { cookie: browser.cookie() } };
  later(301_000);
  expect((await browser.get('/')).status).toBe(200);
  later(ms);
  expect((await gw.request('/', old)).status).toBe(status);
});

test('a session may take six cookies', async () => {
  const { gw } = await startSite();
  /** For a user with `size` more characters of claims. */
  async function cookiesFor(size) {
    const conf = { authorization_params: { login_hint: `big-${size}` } };
    await gw.admin.patch('/routes/1', { plugins: { 'openid-connect': conf } });
    const browser = openBrowser(gw.url, provider);
    await browser.visit('/');
    return [...browser.cookies.keys()].filter((name) => /^session\d?$/.test(name)).length;
  }
  let [fits, overflows] = [1, 20_000];
  while (overflows - fits > 1) {
    const size = (fits + overflows) >> 1;
    if ((await cookiesFor(size)) > 0) fits = size;
    else overflows = size;
  }
  expect([await cookiesFor(fits), await cookiesFor(fits + 1)]).toEqual([6, 0]);
  expect(gw.log()).toContain('too large for cookies');
});
