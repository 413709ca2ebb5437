import { join, resolve } from 'node:path';
import { gwHome } from '../../src/home.ts';
import type { ListenAddress } from '../http/listener.ts';
import type { LogLevel } from '../log.ts';
import { adminSettings, isFormerLayout } from './admin-settings.ts';
import { readConfigFile } from './config-file.ts';
import type { Config } from './config-schema.ts';
import type { ServeFlags, Settings } from './settings.ts';

const DEFAULT_PORT = 9080;
const MIB = 1024 * 1024;
const TIME_UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const SIZE_UNITS: Readonly<Record<string, number>> = { k: 1024, m: MIB, g: 1024 * MIB };

/** Flags beat config.yaml, which beats the defaults. */
export function resolveSettings(flags: ServeFlags, environment: NodeJS.ProcessEnv = process.env): Settings {
  const file = flags.config === undefined ? undefined : readConfigFile(flags.config, environment);
  const config: Config = file?.config ?? {};
  const { apisix = {}, nginx_config: { http = {}, error_log_level } = {} } = config;
  const notices = file?.ignored.length
    ? [`these settings in ${flags.config} are ignored: ${file.ignored.join(', ')}`]
    : [];
  if (file && Object.keys(config).length === 0) notices.push(`${flags.config} is empty; the defaults apply`);
  const unserved = { tls: flags.tlsPort, control: flags.controlPort, metrics: flags.metricsPort };
  for (const [name, port] of Object.entries(unserved)) {
    if (typeof port === 'number') notices.push(`--${name}-port is ignored: gw has no such listener`);
  }

  return {
    dataDir: resolve(flags.dataDir ?? join(gwHome(environment), 'data')),
    logLevel: logLevel(error_log_level),
    proxy: {
      listen: proxyAddresses(flags, config),
      limits: {
        headTimeoutMs: milliseconds(http.client_header_timeout ?? 60),
        bodyTimeoutMs: milliseconds(http.client_body_timeout ?? 60),
        sendTimeoutMs: milliseconds(http.send_timeout ?? 60),
        idleTimeoutMs: milliseconds(http.keepalive_timeout ?? 60),
        maxBodyBytes: bytes(http.client_max_body_size ?? 0) || Number.POSITIVE_INFINITY,
      },
      paths: {
        deleteTailSlash: apisix.delete_uri_tail_slash ?? false,
        likeServlet: apisix.normalize_uri_like_servlet ?? false,
        matchEncodedSlash: apisix.match_uri_encoded_slash ?? false,
      },
      trustedAddresses: apisix.trusted_addresses ?? [],
      showVersion: apisix.enable_server_tokens ?? true,
      showUpstreamStatus: apisix.show_upstream_status_in_response_header ?? false,
    },
    admin: adminSettings(flags, config, notices),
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
    aliases: flags.aliases ?? new Map(),
    enabledPlugins: config.plugins,
    notices,
  };
}

function proxyAddresses({ host, port }: ServeFlags, { apisix = {}, deployment }: Config): ListenAddress[] {
  if (port === 'off' || (port === undefined && deployment?.role === 'control_plane')) return [];
  const everywhere = apisix.enable_ipv6 === false ? '0.0.0.0' : undefined;
  const configured = [apisix.node_listen ?? DEFAULT_PORT].flat().map((entry) => {
    const { ip, port: own = DEFAULT_PORT } = typeof entry === 'number' ? { ip: undefined, port: entry } : entry;
    return { host: (host ?? ip)?.replace(/^\[|\]$/g, '') ?? everywhere, port: port ?? own };
  });
  return [...new Map(configured.map((address) => [`${address.host} ${address.port}`, address])).values()];
}

function logLevel(nginxLevel = 'warn'): LogLevel {
  if (nginxLevel === 'warn') return 'warn';
  return ['debug', 'info', 'notice'].includes(nginxLevel) ? 'info' : 'error';
}

/** A bare number is seconds, as in nginx. */
function milliseconds(duration: number | string): number {
  const text = String(duration);
  return Number.parseFloat(text) * (TIME_UNITS[text.replace(/[\d.]/g, '')] ?? 1000);
}

function bytes(size: number | string): number {
  const text = String(size).toLowerCase();
  return Number.parseInt(text, 10) * (SIZE_UNITS[text.slice(-1)] ?? 1);
}
