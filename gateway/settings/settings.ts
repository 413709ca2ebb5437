import type { Address } from '../../src/address.ts';
import type { AccessSettings } from '../admin/access.ts';
import type { ClientLimits } from '../http/client-connection.ts';
import type { ListenAddress } from '../http/listener.ts';
import type { LogLevel } from '../log.ts';
import type { BodyLimits } from '../pipeline/body-variables.ts';
import type { PathOptions } from '../routing/request-path.ts';
import type { RouterMode } from '../routing/router.ts';
import type { KeepAlive } from '../upstream/pool.ts';

/** Everything that a gateway is started with, once flags, config.yaml and defaults have been combined. */
export interface Settings {
  readonly dataDir: string;
  readonly logLevel: LogLevel;
  readonly proxy: {
    readonly listen: readonly ListenAddress[];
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
  readonly aliases?: ReadonlyMap<string, Address>;
}
