import type { PluginFields } from '../../src/resources/plugin-fields.ts';
import type { Schema } from '../../src/schema/types.ts';
import type { BackgroundService } from './background-service.ts';

/** Settings of the whole gateway, which APISIX's config.yaml keeps in some plugin's section of `plugin_attr`. */
export interface GatewaySettings {
  /** The port on which clients reach the gateway over TLS. */
  readonly httpsPort?: number;
  readonly metrics?: {
    readonly isServed: boolean;
    readonly host?: string;
    readonly port?: number;
    readonly path?: string;
    readonly prefix?: string;
    readonly maxSeries?: number;
  };
}

export interface Declarations<Conf> {
  /** The schema of its section of `plugin_attr` in config.yaml. */
  readonly attributeSchema?: Schema;
  /** `isEnabled` is false if `plugins` in config.yaml leaves it out. */
  gatewaySettings?(attributes: unknown, isEnabled: boolean): GatewaySettings;
  /** The variables that it sets. Run `npm run docs` after a change. */
  readonly variables?: readonly string[];
  /** Its references to other objects, and its private keys. Run `npm run docs` after a change. */
  readonly fields?: PluginFields;
  /** The secrets in its metadata are not encrypted in etcd, because APISIX would not decrypt them. */
  readonly storesMetadataPlain?: boolean;
  readonly backgroundService?: BackgroundService;

  /** It has a request phase, but keeps nobody out. */
  readonly admitsAll?: boolean;
  /** It may answer a request by itself, so its route needs no upstream. A `dryRun` with `answers` says so too. */
  readonly mayAnswer?: boolean;
  /** Two routes that configure it differently are guarded alike. */
  readonly guardsAlike?: boolean;
  /** It can change where a request goes: the URI and the host, or the upstream as well. */
  readonly steers?: 'target' | 'upstream';
  /** The fields whose values no explanation shows. */
  readonly unexplainedFields?: readonly string[];
  /** Those of its `endpoints` that need authentication in front of them, each with what happens without. */
  readonly sensitiveEndpoints?: Readonly<Record<string, string>>;
  /** Whether it refuses every request that has no consumer. */
  needsConsumer?(written: Partial<Conf>): boolean;
  /** For a plugin that serves endpoints: the one that it serves, or nothing for that of the request's path. */
  servedEndpoint?(written: Partial<Conf>): string | undefined;
}
