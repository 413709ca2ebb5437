import { expect, vi } from 'vitest';
import { openidConnect } from '../../gateway/plugins/authentication/openid-connect/index.ts';
import { startGateway } from './gateway.ts';
import { openBrowser } from './oidc.ts';

const { example } = openidConnect;
export const later = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
export const tokensIn = (responses) => new Set(responses.map(({ json }) => json.headers['x-access-token']));

/** Ways to guard `upstream` with `provider`. */
export function siteOf(provider, upstream) {
  const routeWith = ({ session, ...conf } = {}, plugins = {}) => ({
    uri: '/*',
    upstream: upstream.config,
    plugins: {
      'openid-connect': {
        ...example,
        discovery: provider.discovery,
        session: { ...example.session, ...session },
        ...conf,
      },
      ...plugins,
    },
  });

  async function startSite(conf = {}, options = {}) {
    const gw = await startGateway(options);
    const guard = (...args) => gw.admin.put('/routes/1', routeWith(...args));
    await guard(conf);
    const browser = () => openBrowser(gw.url, provider);
    async function loggedIn() {
      const opened = browser();
      expect((await opened.visit('/cart')).status, gw.log()).toBe(200);
      return opened;
    }
    return Object.assign(gw, { guard, browser, loggedIn });
  }

  return { routeWith, startSite };
}
