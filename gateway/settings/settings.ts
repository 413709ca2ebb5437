import type { Address } from '../../src/address.ts';
import type { AccessSettings } from '../admin/access.ts';
import type { AppenderSettings } from '../base/files/appender.ts';
import type { LogLevel } from '../base/log.ts';
import type { ClientLimits } from '../http/client-connection.ts';
import type { ListenAddress } from '../http/listener.ts';
import type { BodyLimits } from '../pipeline/body-variables.ts';
import type { RealIpSettings } from '../pipeline/real-client.ts';
import type { ForwardedHost } from '../pipeline/trusted-proxies.ts';
import type { PathOptions } from '../routing/request-path.ts';
import type { RouterMode } from '../routing/router.ts';
import type { ZoneSettings } from '../state/cache/zone.ts';
import type { Keyring } from '../store/etcd/field-cipher.ts';
import type { EtcdSettings } from '../store/etcd/session.ts';
import type { TelemetrySettings } from '../telemetry/telemetry.ts';
import type { ServerCertificate } from '../tls/server-certificates.ts';
import type { TlsSettings } from '../tls/terminator.ts';
import type { DiscoverySettings } from '../upstream/discovery/watches.ts';
import type { DnsSettings } from '../upstream/dns/queries.ts';
import type { KeepAlive } from '../upstream/pool.ts';

/** How long requests in flight get to finish when the gateway stops. */
export const DRAIN_MS = 10_000;
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGQUIT', 'SIGHUP'] as const;
export const MAX_WORKERS = 256;

export interface ProxyPort extends ListenAddress {
  readonly serves: 'http' | 'https' | 'tcp' | 'tcp-tls';
  readonly http2?: boolean;
}

export interface PluginSettings {
  /** What these settings were read from, to read them again on a reload. */
  readonly flags: Pick<ServeFlags, 'config' | 'pluginFiles'>;
  /** The `plugins` list; absent for all that are built in. */
  readonly enabled: readonly string[] | undefined;
  /** The `stream_plugins` list; absent for all. */
  readonly enabledForStreams: readonly string[] | undefined;
  /** Plugins that are named by their file, and need no place in that list. */
  readonly files: readonly string[];
  readonly luaPath: readonly string[];
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly dictionarySizes: ReadonlyMap<string, number>;
}

/** The gateway's id if it is configured, and the file where APISIX would have kept its own. */
export interface NodeSettings {
  readonly id: string | undefined;
  readonly uidFile: string | undefined;
}

export type StoreSettings =
  | { readonly type: 'embedded' | 'api' }
  | { readonly type: 'file'; readonly path: string; readonly isStrict?: boolean }
  | { readonly type: 'etcd'; readonly etcd: EtcdSettings; readonly keyring: Keyring };

/** Everything that a gateway is started with, once flags, config.yaml and defaults have been combined. */
export interface Settings {
  readonly dataDir: string;
  /** For files that the workers share. It is made when needed, and removed at the end. */
  readonly scratchDir: string;
  readonly files: AppenderSettings;
  readonly node: NodeSettings;
  readonly store: StoreSettings;
  /** How many the history keeps. */
  readonly maxRevisions: number;
  /** With 1, there is only the one process. */
  readonly workers: number;
  readonly logLevel: LogLevel;
  readonly proxy: {
    readonly ports: readonly ProxyPort[];
    readonly udpPorts: readonly ListenAddress[];
    readonly tls: TlsSettings;
    readonly limits: ClientLimits;
    /** What all requests of a process may hold in memory together. */
    readonly maxBufferedBytes: number;
    readonly paths: PathOptions;
    readonly trustedAddresses: readonly string[];
    readonly forwardedHost: ForwardedHost;
    readonly realIp: RealIpSettings | undefined;
    readonly showVersion: boolean;
    readonly showUpstreamStatus: boolean;
    /** For text responses that name none. */
    readonly charset: string | undefined;
    readonly dropsUnderscores: boolean;
  };
  readonly admin: {
    readonly listen: ListenAddress | undefined;
    /** Serve /apisix/admin on the proxy's ports too, as APISIX 2 does. */
    readonly onProxyPort: boolean;
    /** A key that is empty stands for the one kept in the data folder. */
    readonly access: AccessSettings;
    readonly cors: boolean;
    /** With one, the Admin port speaks TLS. */
    readonly certificate: ServerCertificate | undefined;
  };
  readonly control: ListenAddress | undefined;
  readonly statusApi: ListenAddress | undefined;
  readonly dns: DnsSettings;
  readonly discovery: DiscoverySettings;
  /** Absent for Node's own. */
  readonly trustedCertificates: readonly string[] | undefined;
  /** Where `redirect` sends clients for TLS. */
  readonly httpsPort: number;
  readonly routerMode: RouterMode;
  readonly bodyLimits: BodyLimits;
  readonly keepAlive: KeepAlive;
  readonly cacheZones: readonly ZoneSettings[];
  readonly aliases: ReadonlyMap<string, Address>;
  readonly plugins: PluginSettings;
  readonly telemetry: TelemetrySettings & { readonly metrics: ListenAddress | undefined; readonly metricsPath: string };
  /** What the operator should hear at start, such as settings that are ignored. */
  readonly notices: readonly string[];
}

export type PortFlag = number | 'off';

/** The flags of `gw serve`. */
export interface ServeFlags {
  readonly config?: string;
  readonly host?: string;
  readonly port?: PortFlag;
  readonly tlsPort?: PortFlag;
  readonly adminPort?: PortFlag;
  readonly controlPort?: PortFlag;
  readonly metricsPort?: PortFlag;
  readonly accessLog?: string;
  readonly accessLogFormat?: string;
  readonly adminKey?: string;
  readonly dataDir?: string;
  readonly workers?: number | 'auto';
  readonly etcd?: readonly string[];
  readonly rules?: string;
  readonly strictRules?: boolean;
  readonly pluginFiles?: readonly string[];
  readonly aliases?: ReadonlyMap<string, Address>;
}
