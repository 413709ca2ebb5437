import type { Schema } from '../schema/types.ts';

/** An object as the Admin API gives it. */
export interface Item<Value> {
  readonly key: string;
  readonly value: Value;
  readonly createdIndex?: number;
  readonly modifiedIndex?: number;
  /** After a write to gw: what it accepted but will not honour. */
  readonly warnings?: readonly string[];
}

/** What `GET /plugins?all=true` says of each plugin. */
export interface PluginInfo {
  readonly priority: number;
  /** These three come only from gw. */
  readonly category?: string;
  readonly description?: string;
  readonly example?: object;
  /** `auth` for a plugin that consumers hold credentials for. */
  readonly type?: string;
  readonly schema?: Schema;
  readonly consumer_schema?: Schema;
  readonly metadata_schema?: Schema;
}

export type FaultEffect = 'refusing' | 'last_good_version' | 'skipping_plugins';

/** The answer to `GET /gw/status`. */
export interface GatewayStatus {
  readonly version: string;
  readonly apisix_version: string;
  readonly pid: number;
  /** The process ids of the workers; empty when the one process does it all. */
  readonly workers: readonly number[];
  readonly uptime_seconds: number;
  /** By what they serve: `http`, `https`, `tcp`, `tcp-tls`, `udp`, `admin`, `control`, `metrics` and `status`. */
  readonly listeners: Readonly<Record<string, readonly string[]>>;
  readonly store: {
    readonly type: string;
    readonly location: string;
    readonly revision: number;
    readonly problem?: string;
    /** For a store that takes no writes: where to make changes instead. */
    readonly read_only?: string;
  };
  /** Absent when no object is. `keys` has the first twenty. */
  readonly faulty?: Partial<Record<FaultEffect, { readonly count: number; readonly keys: readonly string[] }>>;
  /** How many there are of each kind. */
  readonly objects: Readonly<Record<string, number>>;
}
