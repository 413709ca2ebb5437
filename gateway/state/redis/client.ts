import type { KeyValueAnswer, KeyValueCall } from '../key-value-store.ts';
import type { Pace, Quota, QuotaVerdict, Slot } from '../shared-state.ts';
import type { RedisConnection } from './connection.ts';
import { DelayedCounts } from './delayed.ts';
import { RedisSlots } from './slots.ts';
import type { RedisTarget } from './target.ts';

interface Link {
  readonly connection: RedisConnection;
  take(key: string, quota: Quota): QuotaVerdict | Promise<QuotaVerdict>;
  /** Whether it has counts that Redis is yet to be told. */
  hasUnreported(): boolean;
  close(): Promise<void>;
}

/** Counters and key-value stores in one Redis. It loads ioredis and connects when asked, and disconnects when idle. */
export class RedisClient {
  readonly #target: RedisTarget;
  readonly #ca: readonly string[] | undefined;
  readonly #slots = new RedisSlots(() => this.#connection());
  #open: { readonly link: Promise<Link>; readonly idle: NodeJS.Timeout } | undefined;

  constructor(target: RedisTarget, trustedCertificates: readonly string[] | undefined) {
    this.#target = target;
    this.#ca = trustedCertificates;
  }

  async take(key: string, quota: Quota): Promise<QuotaVerdict> {
    return (await this.#link()).take(key, quota);
  }

  async pace(key: string, { intervalMs, burst }: Pace): Promise<number | undefined> {
    const waitMs = await (await this.#connection()).runInTime<number>('pace', key, intervalMs, burst);
    return waitMs < 0 ? undefined : waitMs;
  }

  occupy(key: string, limit: number, lifeMs: number): Promise<Slot | undefined> {
    return this.#slots.occupy(key, limit, lifeMs);
  }

  async keyValue(call: KeyValueCall): Promise<KeyValueAnswer> {
    const connection = await this.#connection();
    const run = async (...args: Parameters<RedisConnection['run']>) =>
      (await connection.run<string | null>(...args)) ?? undefined;
    if (call.type === 'get') return run('getEntry', call.key);
    const lifeMs = Math.ceil(call.lifeMs);
    if (call.type === 'expire') return run('expireEntry', call.key, lifeMs);
    if (call.only === 'new')
      return (await connection.runInTime<string | null>('addEntry', call.key, call.text, lifeMs)) ?? undefined;
    return run('setEntry', call.key, call.text, lifeMs, ...(call.only ? ['XX'] : []));
  }

  async close(): Promise<void> {
    await this.#slots.close();
    await this.#disconnect();
  }

  async #connection(): Promise<RedisConnection> {
    return (await this.#link()).connection;
  }

  #link(): Promise<Link> {
    if (!this.#open) {
      const target = this.#target;
      const link = import('./connection.ts').then(({ RedisConnection }) =>
        linkOver(new RedisConnection(target, this.#ca), target),
      );
      const idleMs = target.idleMs + target.connectTimeoutMs + target.commandTimeoutMs;
      this.#open = { link, idle: setTimeout(() => void this.#onIdle(), idleMs).unref() };
    }
    this.#open.idle.refresh();
    return this.#open.link;
  }

  async #onIdle(): Promise<void> {
    const link = await this.#open?.link.catch(() => undefined);
    if (link?.hasUnreported()) this.#open?.idle.refresh();
    else await this.#disconnect();
  }

  async #disconnect(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    clearTimeout(open?.idle);
    await open?.link.then(
      (link) => link.close(),
      () => {},
    );
  }
}

function linkOver(connection: RedisConnection, { syncMs }: RedisTarget): Link {
  const delayed = syncMs === undefined ? undefined : new DelayedCounts(connection, syncMs);
  return {
    connection,
    take: (key, quota) => (delayed ? delayed.take(key, quota) : connection.take(key, quota, 0, 1)),
    hasUnreported: () => delayed?.hasUnreported ?? false,
    async close() {
      await delayed?.close();
      connection.close();
    },
  };
}
