import { randomBytes } from 'node:crypto';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gwHome } from '../../src/home.ts';
import { formatPath } from '../../src/json.ts';
import { DEFAULT_MAX_REVISIONS } from '../admin/history/journal.ts';
import type { LogLevel } from '../base/log.ts';
import { MIB, milliseconds } from '../base/units.ts';
import { adminSettings } from './admin-settings.ts';
import { cacheZones } from './cache-settings.ts';
import { readConfigFile } from './config-file.ts';
import { inConfigFolder, withProfile } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import { isFormerLayout } from './config-schema.ts';
import { dnsSettings } from './dns-settings.ts';
import { fileSettings } from './file-settings.ts';
import { controlAddress, statusAddress } from './listen-settings.ts';
import { trustedCertificates } from './pem-files.ts';
import { declaredSettings } from './plugin-attributes.ts';
import { pluginSettings } from './plugin-settings.ts';
import { proxySettings } from './proxy-settings.ts';
import type { PluginSettings, ServeFlags, Settings } from './settings.ts';
import { storeSettings } from './store-settings.ts';
import { telemetrySettings } from './telemetry-settings.ts';

/** Flags beat config.yaml, which beats the defaults. */
export function resolveSettings(given: ServeFlags, environment: NodeJS.ProcessEnv = process.env): Settings {
  const flags = withProfile(given, environment);
  const file = flags.config === undefined ? undefined : readConfigFile(flags.config, environment);
  const config: Config = file?.config ?? {};
  const ignored = file?.ignored.map(({ path, hint }) => formatPath(path) + hint).join(', ');
  const notices = ignored ? [`these settings in ${flags.config} are ignored: ${ignored}`] : [];
  if (file && Object.keys(config).length === 0) notices.push(`${flags.config} is empty; the defaults apply`);
  if (flags !== given) notices.push(`APISIX_PROFILE is set, so the settings come from ${flags.config}`);
  return settingsOf(flags, config, environment, notices);
}

/** The same, for a config.yaml that has been read. It adds to `notices`. */
export function settingsOf(
  flags: ServeFlags,
  config: Config,
  environment: NodeJS.ProcessEnv,
  notices: string[] = [],
): Settings {
  const { apisix = {}, nginx_config: { http = {}, error_log_level, worker_processes } = {} } = config;
  const trusted = trustedCertificates(flags, config);
  const store = storeSettings(flags, config, trusted, notices, environment);
  const proxy = proxySettings(flags, config, notices);
  const dataDir = resolve(flags.dataDir ?? join(gwHome(environment), 'data'));
  const declared = declaredSettings(config.plugin_attr, config.plugins);
  const workers = flags.workers ?? worker_processes ?? 1;

  const settings: Omit<Settings, 'files'> = {
    dataDir,
    scratchDir: join(tmpdir(), `gw-${process.pid}-${randomBytes(8).toString('hex')}`),
    node: { id: apisix.id?.toString(), uidFile: flags.config && inConfigFolder(flags, 'apisix.uid') },
    store,
    maxRevisions: config.gw?.history?.max_revisions ?? DEFAULT_MAX_REVISIONS,
    workers: typeof workers === 'number' ? workers : availableParallelism(),
    logLevel: logLevel(error_log_level),
    proxy,
    admin: adminSettings(flags, config, store.type === 'file', notices),
    control: controlAddress(flags, config),
    statusApi: statusAddress(flags, config),
    ...dnsSettings(config),
    trustedCertificates: trusted,
    httpsPort: declared.httpsPort ?? (proxy.ports.find(({ serves }) => serves === 'https')?.port || 443),
    routerMode: apisix.router?.http ?? (isFormerLayout(config) ? 'radixtree_uri' : 'radixtree_host_uri'),
    bodyLimits: {
      postArgsBytes: (apisix.max_post_args_readable_size ?? 64) * MIB || Number.POSITIVE_INFINITY,
      graphqlBytes: config.graphql?.max_size ?? MIB,
    },
    keepAlive: {
      size: http.upstream?.keepalive ?? 320,
      requests: http.upstream?.keepalive_requests ?? 1000,
      idleMs: milliseconds(http.upstream?.keepalive_timeout ?? 60),
    },
    cacheZones: cacheZones(flags, config, dataDir),
    aliases: flags.aliases ?? new Map(),
    plugins: pluginSettings(flags, config),
    telemetry: telemetrySettings(flags, config, declared, notices),
    notices,
  };
  return { ...settings, files: fileSettings(flags, config, settings, environment) };
}

/** Reads config.yaml again, for its plugins only. */
export function rereadPluginSettings({ flags }: PluginSettings): PluginSettings {
  return pluginSettings(flags, flags.config === undefined ? {} : readConfigFile(flags.config, process.env).config);
}

function logLevel(nginxLevel = 'warn'): LogLevel {
  if (nginxLevel === 'warn') return 'warn';
  return ['debug', 'info', 'notice'].includes(nginxLevel) ? 'info' : 'error';
}
