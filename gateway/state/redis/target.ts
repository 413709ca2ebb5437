import type { Address } from '../../../src/address.ts';

interface Login {
  readonly username?: string;
  readonly password?: string;
}

/** Where counters are kept in Redis. Equal targets share one connection. */
export type RedisTarget = Login & {
  readonly connectTimeoutMs: number;
  readonly commandTimeoutMs: number;
  /** An unused connection is closed after this long. */
  readonly idleMs: number;
  readonly tls?: { readonly verify: boolean; readonly serverName?: string };
  /** Count locally, and settle up with Redis this often. */
  readonly syncMs?: number;
} & (
    | { readonly type: 'single'; readonly address: Address; readonly database: number }
    | { readonly type: 'cluster'; readonly nodes: readonly Address[] }
    | {
        readonly type: 'sentinel';
        readonly sentinels: readonly Address[];
        readonly master: string;
        readonly database: number;
        readonly sentinelLogin: Login;
      }
  );
