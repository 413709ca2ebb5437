import { hash } from 'node:crypto';
import { type KeyValueStore, keyValueStoreOver } from '../key-value-store.ts';
import type { Counters, Quota, QuotaVerdict } from '../shared-state.ts';
import type { RedisConnection } from './connection.ts';
import { DelayedCounts } from './delayed.ts';
import { RedisSlots } from './slots.ts';
import type { RedisTarget } from './target.ts';

const MAX_KEY_LENGTH = 128;

interface Link {
  readonly connection: RedisConnection;
  take(key: string, quota: Quota): QuotaVerdict | Promise<QuotaVerdict>;
  /** Whether it has counts that Redis is yet to be told. */
  hasUnreported(): boolean;
  close(): Promise<void>;
}

/** Counters and key-value stores in Redis, for any number of targets. ioredis loads, and connects, with the first request that is counted. */
export class RedisCounters {
  readonly #ca: readonly string[] | undefined;
  readonly #slots = new RedisSlots();
  readonly #links = new Map<string, { readonly link: Promise<Link>; readonly idle: NodeJS.Timeout }>();

  constructor(trustedCertificates: readonly string[] | undefined) {
    this.#ca = trustedCertificates;
  }

  counters(scope: string, target: RedisTarget): Counters {
    const id = JSON.stringify(target);
    const prefix = `gw:${scope.replaceAll(' ', ':')}:`;
    const keyFor = (key: string): string => prefix + (key.length > MAX_KEY_LENGTH ? hash('sha256', key) : key);
    const connect = async (): Promise<RedisConnection> => (await this.#linkTo(id, target)).connection;
    return {
      take: (key, quota) => this.#linkTo(id, target).then((link) => link.take(keyFor(key), quota)),
      async pace(key, { intervalMs, burst }) {
        const waitMs = await (await connect()).runInTime<number>('pace', keyFor(key), intervalMs, burst);
        return waitMs < 0 ? undefined : waitMs;
      },
      occupy: (key, limit, lifeMs) => this.#slots.occupy(id, connect, keyFor(key), limit, lifeMs),
    };
  }

  keyValues(scope: string, target: RedisTarget): KeyValueStore {
    const id = JSON.stringify(target);
    return keyValueStoreOver(scope, async (call) => {
      const { connection } = await this.#linkTo(id, target);
      const run = async (...args: Parameters<RedisConnection['run']>) =>
        (await connection.run<string | null>(...args)) ?? undefined;
      if (call.type === 'get') return run('getEntry', call.key);
      const lifeMs = Math.ceil(call.lifeMs);
      if (call.type === 'expire') return run('expireEntry', call.key, lifeMs);
      if (call.only === 'new')
        return (await connection.runInTime<string | null>('addEntry', call.key, call.text, lifeMs)) ?? undefined;
      return run('setEntry', call.key, call.text, lifeMs, ...(call.only ? ['XX'] : []));
    });
  }

  async close(): Promise<void> {
    await this.#slots.close();
    await Promise.all([...this.#links.keys()].map((id) => this.#drop(id)));
  }

  #linkTo(id: string, target: RedisTarget): Promise<Link> {
    let open = this.#links.get(id);
    if (!open) {
      const link = import('./connection.ts').then(({ RedisConnection }) =>
        linkOver(new RedisConnection(target, this.#ca), target),
      );
      const idleMs = target.idleMs + target.connectTimeoutMs + target.commandTimeoutMs;
      open = { link, idle: setTimeout(() => void this.#onIdle(id), idleMs).unref() };
      this.#links.set(id, open);
    }
    open.idle.refresh();
    return open.link;
  }

  async #onIdle(id: string): Promise<void> {
    const open = this.#links.get(id);
    const link = await open?.link.catch(() => undefined);
    if (link?.hasUnreported()) open?.idle.refresh();
    else await this.#drop(id);
  }

  async #drop(id: string): Promise<void> {
    const open = this.#links.get(id);
    this.#links.delete(id);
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
