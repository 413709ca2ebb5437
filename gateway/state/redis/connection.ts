import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import type { Quota, QuotaVerdict } from '../shared-state.ts';
import { SCRIPTS } from './scripts.ts';
import type { RedisTarget } from './target.ts';

type Script = keyof typeof SCRIPTS;
type Client = (Redis | Cluster) & Record<Script, (key: string, ...args: (string | number)[]) => Promise<unknown>>;

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 1000);

/** One multiplexed connection. While Redis is down, calls fail at once rather than queue. */
export class RedisConnection {
  readonly #client: Client;
  readonly #timeoutMs: number;
  #lastError: unknown;
  /** After a failed SELECT, ioredis carries on in database 0. */
  #selectError: unknown;

  constructor(target: RedisTarget, ca: readonly string[] | undefined) {
    this.#client = createClient(target, ca) as Client;
    this.#timeoutMs = target.connectTimeoutMs + target.commandTimeoutMs;
    for (const [name, lua] of Object.entries(SCRIPTS)) this.#client.defineCommand(name, { numberOfKeys: 1, lua });
    this.#client.on('error', (error: unknown) => {
      this.#lastError = error;
      if (valueAt(error, ['command', 'name']) === 'select') this.#selectError = error;
    });
    this.#client.on('close', () => {
      this.#selectError = undefined;
    });
    this.#client.on('ready', () => {
      this.#lastError = undefined;
    });
  }

  async take(key: string, { limit, windowMs, sliding }: Quota, spent: number, wanted: 0 | 1): Promise<QuotaVerdict> {
    const args = [limit, windowMs, Number(sliding), spent, wanted];
    const [granted, remaining, resetMs] = await this.run<[number, number, number]>('take', key, ...args);
    return { allowed: granted === 1, remaining, resetMs };
  }

  async run<T>(script: Script, key: string, ...args: (string | number)[]): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    try {
      if (this.#selectError) throw this.#selectError;
      if (this.#lastError && this.#client.status !== 'ready') throw this.#lastError;
      // A cluster that is finding its slots holds commands for longer than any of its own timeouts.
      const timeout = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(new Error('it did not answer in time')), this.#timeoutMs);
      });
      return (await Promise.race([this.#client[script](key, ...args), timeout])) as T;
    } catch (error) {
      const cause = describeError(this.#lastError ?? error);
      const advice = cause.startsWith('MOVED ')
        ? '; this is a node of a cluster, so set `policy` to redis-cluster'
        : '';
      throw new Error(`Redis: ${cause}${advice}`);
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#client.disconnect();
  }
}

function createClient(target: RedisTarget, ca: readonly string[] | undefined): Redis | Cluster {
  const options = {
    username: target.username,
    password: target.password,
    connectTimeout: target.connectTimeoutMs,
    commandTimeout: target.commandTimeoutMs,
    tls: target.tls && { rejectUnauthorized: target.tls.verify, servername: target.tls.serverName, ca: ca?.slice() },
    // A command that may have run is not sent again: it would count twice.
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    disconnectTimeout: 100,
  } satisfies RedisOptions;
  if (target.type === 'cluster') {
    return new Cluster([...target.nodes], {
      redisOptions: options,
      clusterRetryStrategy: retryDelay,
      slotsRefreshTimeout: target.commandTimeoutMs,
    });
  }
  const common = {
    ...options,
    db: target.database,
    retryStrategy: retryDelay,
    socketTimeout: 5 * target.commandTimeoutMs,
    // After a failover, the old master is a replica. The Sentinels, or the same address, then lead to the new one.
    reconnectOnError: ({ message }: Error) => message.includes('READONLY'),
  };
  if (target.type === 'single') return new Redis({ ...common, ...target.address });
  return new Redis({
    ...common,
    sentinels: [...target.sentinels],
    name: target.master,
    sentinelUsername: target.sentinelLogin.username,
    sentinelPassword: target.sentinelLogin.password,
    sentinelRetryStrategy: retryDelay,
    sentinelCommandTimeout: target.commandTimeoutMs,
  });
}
