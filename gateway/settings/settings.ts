import type { Address } from '../../src/address.ts';
import type { AccessSettings } from '../admin/access.ts';
import type { ClientLimits } from '../http/client-connection.ts';
import type { ListenAddress } from '../http/listener.ts';
import type { LogLevel } from '../log.ts';
import type { BodyLimits } from '../pipeline/body-variables.ts';
import type { PathOptions } from '../routing/request-path.ts';
import type { RouterMode } from '../routing/router.ts';
import type { Keyring } from '../store/etcd/field-cipher.ts';
import type { EtcdSettings } from '../store/etcd/session.ts';
import type { TlsSettings } from '../tls/terminator.ts';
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

/** Everything that a gateway is started with, once flags, config.yaml and defaults have been combined. */
export interface Settings {
  readonly dataDir: string;
  readonly store:
    | { readonly type: 'embedded' }
    | { readonly type: 'file'; readonly path: string }
    | { readonly type: 'etcd'; readonly etcd: EtcdSettings; readonly keyring: Keyring };
  /** With 1, there is only the one process. */
  readonly workers: number;
  readonly logLevel: LogLevel;
  readonly proxy: {
    readonly ports: readonly ProxyPort[];
    readonly udpPorts: readonly ListenAddress[];
    readonly tls: TlsSettings;
    readonly limits: ClientLimits;
    readonly paths: PathOptions;
    readonly trustedAddresses: readonly string[];
    readonly showVersion: boolean;
    readonly showUpstreamStatus: boolean;
  };
  readonly admin: {
    readonly listen: ListenAddress | undefined;
    /** Serve /apisix/admin on the proxy's ports too, as APISIX 2 does. */
    readonly onProxyPort: boolean;
    /** A key that is empty stands for the one kept in the data folder. */
    readonly access: AccessSettings;
    readonly cors: boolean;
  };
  readonly control: ListenAddress | undefined;
  readonly statusApi: ListenAddress | undefined;
  readonly dns: DnsSettings;
  readonly dnsDiscovery: DnsSettings;
  /** Absent for Node's own. */
  readonly trustedCertificates: readonly string[] | undefined;
  /** Where `redirect` sends clients for TLS. */
  readonly httpsPort: number;
  readonly routerMode: RouterMode;
  readonly bodyLimits: BodyLimits;
  readonly keepAlive: KeepAlive;
  readonly aliases: ReadonlyMap<string, Address>;
  /** The plugins to offer; absent for all. */
  readonly enabledPlugins: readonly string[] | undefined;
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
  readonly adminKey?: string;
  readonly dataDir?: string;
  readonly workers?: number | 'auto';
  readonly etcd?: readonly string[];
  readonly rules?: string;
  readonly aliases?: ReadonlyMap<string, Address>;
}
