import { type Address, formatAddress } from '../src/address.ts';
import type { GatewayStatus } from '../src/client/types.ts';
import { kindNames } from '../src/resources/kinds.ts';
import { APISIX_VERSION, VERSION } from '../src/version.ts';
import { ADMIN_PATH, ADMIN_SERVER_NAME, createAdminApi } from './admin/admin-api.ts';
import { storedAdminKey } from './admin/key-file.ts';
import { HeaderName } from './http/headers.ts';
import { Listener } from './http/listener.ts';
import type { Log } from './log.ts';
import type { Plugin } from './pipeline/plugin.ts';
import { createProxy } from './pipeline/proxy.ts';
import { builtInPlugins } from './plugins/built-in.ts';
import { PluginRegistry } from './plugins/registry.ts';
import { Rules } from './rules/rules.ts';
import type { Settings } from './settings/settings.ts';
import { LocalState } from './state/local-state.ts';
import { EmbeddedStore } from './store/embedded.ts';
import { ConnectionPools } from './upstream/pool.ts';

/** How long requests in flight get to finish when the gateway stops. */
export const DRAIN_MS = 10_000;
const SERVER = new HeaderName('Server');

export interface Gateway {
  readonly proxyAddresses: readonly Address[];
  readonly adminAddress: Address | undefined;
  /** Where the admin key is kept, unless it was given. */
  readonly adminKeyFile: string | undefined;
  status(): GatewayStatus;
  close(drainMs?: number): Promise<void>;
}

/** Puts the parts together. Resolves once the stored rules are serving. */
export async function startGateway(
  settings: Settings,
  log: Log,
  plugins: readonly Plugin[] = builtInPlugins,
): Promise<Gateway> {
  const { proxy, admin, enabledPlugins, routerMode, bodyLimits, keepAlive, aliases } = settings;
  const startedAt = Date.now();
  const store = await EmbeddedStore.open(settings.dataDir, log);
  const state = new LocalState();
  const pools = new ConnectionPools();
  const registry = new PluginRegistry(plugins, enabledPlugins);
  const rules = new Rules({ registry, state, log, routerMode, bodyLimits, keepAlive, aliases });
  const proxyListeners: Listener[] = [];
  let adminListener: Listener | undefined;

  async function close(drainMs = DRAIN_MS): Promise<void> {
    await Promise.all([...proxyListeners, adminListener].map((listener) => listener?.close(drainMs)));
    pools.close();
    state.close();
    await store.close();
  }

  const status = (): GatewayStatus => ({
    version: VERSION,
    apisix_version: APISIX_VERSION,
    pid: process.pid,
    uptime_seconds: Math.floor((Date.now() - startedAt) / 1000),
    listeners: {
      proxy: proxyListeners.map(({ address }) => formatAddress(address)),
      admin: adminListener ? [formatAddress(adminListener.address)] : [],
    },
    store: { ...store.description, revision: store.revision },
    objects: Object.fromEntries(kindNames.map((kind) => [kind, rules.catalog.all(kind).size])),
  });

  try {
    for (const notice of settings.notices) log.notice(notice);
    const lacking = enabledPlugins?.filter((name) => !registry.plugins.has(name)) ?? [];
    if (lacking.length > 0) log.notice(`gw lacks these plugins, which config.yaml lists: ${lacking.join(', ')}`);
    await store.follow((changes) => rules.apply(changes));

    const needsStoredKey = admin.listen && admin.access.keyRequired && admin.access.keys.some(({ key }) => key === '');
    const stored = needsStoredKey ? storedAdminKey(settings.dataDir) : undefined;
    const keys = admin.access.keys.map((key) => ({ ...key, key: key.key || (stored?.key ?? '') }));
    const adminApi = createAdminApi({ access: { ...admin.access, keys }, cors: admin.cors, store, rules, log, status });

    const serverHeader = SERVER.with(proxy.showVersion ? `gw/${VERSION}` : 'gw');
    const reserved = admin.onProxyPort ? { path: ADMIN_PATH, handler: adminApi } : undefined;
    const handler = createProxy({ ...proxy, rules, pools, log, serverHeader, reserved });
    for (const address of proxy.listen) {
      const options = { name: 'proxy', flag: '--port', handler, limits: proxy.limits, serverHeader, log };
      proxyListeners.push(await Listener.open(address, options));
    }
    if (admin.listen) {
      adminListener = await Listener.open(admin.listen, {
        name: 'Admin API',
        flag: '--admin-port',
        handler: adminApi,
        // The Admin API has a body limit of its own.
        limits: { ...proxy.limits, maxBodyBytes: Number.POSITIVE_INFINITY },
        serverHeader: SERVER.with(ADMIN_SERVER_NAME),
        log,
      });
    }
    return {
      proxyAddresses: proxyListeners.map(({ address }) => address),
      adminAddress: adminListener?.address,
      adminKeyFile: stored?.file,
      status,
      close,
    };
  } catch (error) {
    await close(0);
    throw error;
  }
}
