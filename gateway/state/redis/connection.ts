import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import type { Quota, QuotaVerdict } from '../shared-state.ts';
import type { RedisTarget } from './target.ts';

// The same windows as LocalState's, on Redis's clock so that gateways need not agree on the time.
// `spent` requests were already admitted elsewhere; `wanted` is 1 to ask for one more.
const TAKE = `
local limit, window, sliding = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3] == '1'
local spent, wanted = tonumber(ARGV[4]), tonumber(ARGV[5])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local state = redis.call('HMGET', KEYS[1], 'start', 'count', 'previous')
local start, count, previous = tonumber(state[1]), tonumber(state[2]) or 0, tonumber(state[3]) or 0
if not start or now >= start + window then
  if start and sliding and now < start + 2 * window then start, previous = start + window, count
  else start, previous = now, 0 end
  count = 0
end
count = count + spent
local reset = math.min(window, start + window - now)
local left = math.floor(limit - count - previous * reset / window)
local granted = left >= 1 and wanted or 0
if spent + granted > 0 then
  redis.call('HSET', KEYS[1], 'start', string.format('%d', start), 'count', count + granted, 'previous', previous)
  redis.call('PEXPIRE', KEYS[1], string.format('%d', reset + (sliding and window or 0)))
end
return {granted, math.max(0, left - granted), reset}`;

type Client = (Redis | Cluster) & { take(key: string, ...args: number[]): Promise<[number, number, number]> };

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
    this.#client.defineCommand('take', { numberOfKeys: 1, lua: TAKE });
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
    let timer: NodeJS.Timeout | undefined;
    try {
      if (this.#selectError) throw this.#selectError;
      if (this.#lastError && this.#client.status !== 'ready') throw this.#lastError;
      // A cluster that is finding its slots holds commands for longer than any of its own timeouts.
      const timeout = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(new Error('it did not answer in time')), this.#timeoutMs);
      });
      const [granted, remaining, resetMs] = await Promise.race([
        this.#client.take(key, limit, windowMs, Number(sliding), spent, wanted),
        timeout,
      ]);
      return { allowed: granted === 1, remaining, resetMs };
    } catch (error) {
      throw new Error(`Redis: ${describeError(this.#lastError ?? error)}`);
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
    tls: target.tls && { rejectUnauthorized: target.tls.verify, ca: ca?.slice() },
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
    // After a failover, the old master is a replica; asking the Sentinels again finds the new one.
    reconnectOnError: ({ message }) => message.includes('READONLY'),
  });
}
