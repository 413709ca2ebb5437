import { stringify } from 'yaml';
import { createLog } from '../../gateway/base/log.ts';
import { builtInPlugins } from '../../gateway/plugins/built-in.ts';
import { startGateway as start } from '../../gateway/server/gateway.ts';
import { resolveSettings } from '../../gateway/settings/resolve.ts';
import { tempFile, tempFolder } from './folders.ts';
import { adminClient, send } from './http.ts';

export const KEY = 'test-key';

/** A gateway in this process, on free ports. `config` is a config.yaml, as text or as a value. */
export async function startGateway({ config, configFile, plugins = [], ...flags } = {}) {
  const logged = [];
  const settings = resolveSettings({
    host: '127.0.0.1',
    port: 0,
    adminPort: 0,
    tlsPort: 0,
    controlPort: 0,
    metricsPort: 0,
    adminKey: KEY,
    dataDir: tempFolder(),
    config: config ? tempFile('config.yaml', typeof config === 'string' ? config : stringify(config)) : configFile,
    ...flags,
  });
  const log = createLog(settings.logLevel, (line) => logged.push(line));
  const gateway = await start(settings, log, [...builtInPlugins, ...plugins]);
  const portOf = (wanted) => gateway.ports.find(({ serves }) => serves === wanted)?.address.port;
  const [url, adminUrl, controlUrl] = ['http', 'admin', 'control'].map(
    (serves) => `http://127.0.0.1:${portOf(serves)}`,
  );
  let closing;
  const close = (drainMs = 0) => (closing ??= gateway.close(drainMs));
  return {
    url,
    adminUrl,
    portOf,
    control: (path, options) => send(controlUrl, path, options),
    admin: adminClient(adminUrl, KEY),
    metricsUrl: `http://127.0.0.1:${portOf('metrics')}/apisix/prometheus/metrics`,
    requestTls: (servername, path, options) =>
      send(`https://127.0.0.1:${portOf('https')}`, path, {
        servername,
        rejectUnauthorized: false,
        headers: { host: servername || 'a' },
        ...options,
      }),
    request: (path, options) => send(url, path, options),
    /** The statuses of requests made one after another. */
    async statuses(path, optionsList) {
      const statuses = [];
      for (const options of optionsList) statuses.push((await send(url, path, options)).status);
      return statuses;
    },
    log: () => logged.join(''),
    close,
    [Symbol.asyncDispose]: () => close(),
  };
}

/** A gateway with route 1, which sends everything to `upstream`. */
export async function startProxyTo(upstream, route = {}, options = {}) {
  const gw = await startGateway(options);
  await gw.admin.put('/routes/1', { uri: '/*', ...route, upstream: { ...upstream.config, ...route.upstream } });
  return gw;
}

/** Who answers each of `count` requests, one letter each, where the upstreams are echoes with one-letter names. */
export async function answerers(gw, count, path = '/', options = {}) {
  let seen = '';
  while (seen.length < count) seen += (await gw.request(path, options)).json.name ?? '!';
  return seen;
}

export const keyed = (key, more = {}) => ({ ...more, plugins: { 'key-auth': { key }, ...more.plugins } });
export const withKey = (apikey) => ({ headers: { apikey } });
