import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import type { Quota, QuotaVerdict } from '../shared-state.ts';
import { NotSent } from './not-sent.ts';
import { SCRIPTS, TIMED_SCRIPTS } from './scripts.ts';
import type { RedisTarget } from './target.ts';

type Script = keyof typeof SCRIPTS;
type TimedScript = keyof typeof TIMED_SCRIPTS;
type Argument = string | number;
type Client = (Redis | Cluster) & Record<Script | TimedScript, (key: string, ...args: Argument[]) => Promise<unknown>>;

const TOO_SLOW = 'it did not answer in time';
const SLOTS_REFRESH_MS = 1000;

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 1000);

/** One multiplexed connection. While Redis is down, calls fail at once rather than queue. */
export class RedisConnection {
  readonly #client: Client;
  readonly #timeoutMs: number;
  readonly #commandTimeoutMs: number;
  /** Redis's clock less `performance.now()`, as of the last answer. It errs on the low side. */
  #clockOffset: number | undefined;
  #slotsRefreshedAt = -Infinity;
  #lastError: unknown;
  /** After a failed SELECT, ioredis carries on in database 0. */
  #selectError: unknown;

  constructor(target: RedisTarget, ca: readonly string[] | undefined) {
    this.#client = createClient(target, ca) as Client;
    this.#timeoutMs = target.connectTimeoutMs + target.commandTimeoutMs;
    this.#commandTimeoutMs = target.commandTimeoutMs;
    for (const [name, lua] of Object.entries({ ...SCRIPTS, ...TIMED_SCRIPTS }))
      this.#client.defineCommand(name, { numberOfKeys: 1, lua });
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
    const [granted, remaining, resetMs] = await this.runInTime<[number, number, number]>('take', key, ...args);
    return { allowed: granted === 1, remaining, resetMs };
  }

  run<T>(script: Script, key: string, ...args: Argument[]): Promise<T> {
    return this.#call(() => this.#client[script](key, ...args) as Promise<T>);
  }

  /** Redis runs it only while this call still waits for it. */
  runInTime<T>(script: TimedScript, key: string, ...args: Argument[]): Promise<T> {
    const givesUpAt = performance.now() + this.#timeoutMs;
    return this.#call(async () => {
      // A second try is for when Redis's clock was not known yet, has jumped, or is another node's.
      for (let tries = 0; tries < 2 && performance.now() < givesUpAt; tries++) {
        const waitsUntil = Math.min(givesUpAt, performance.now() + this.#commandTimeoutMs);
        const deadline = this.#clockOffset === undefined ? 0 : Math.ceil(waitsUntil + this.#clockOffset);
        const answer = (await this.#client[script](key, ...args, deadline)) as [now: number, result?: T];
        this.#clockOffset = answer[0] - performance.now();
        if (answer.length > 1) return answer[1] as T;
      }
      throw new Error(TOO_SLOW);
    });
  }

  close(): void {
    this.#client.disconnect();
  }

  async #call<T>(send: () => Promise<T>): Promise<T> {
    const known = this.#selectError ?? (this.#client.status === 'ready' ? undefined : this.#lastError);
    if (known) throw new NotSent(this.#describe(known));
    let timer: NodeJS.Timeout | undefined;
    try {
      // A cluster that is finding its slots holds commands for longer than any of its own timeouts.
      const timeout = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(new Error(TOO_SLOW)), this.#timeoutMs);
      });
      return await Promise.race([send(), timeout]);
    } catch (error) {
      this.#lookForFailover();
      throw new Error(this.#describe(error));
    } finally {
      clearTimeout(timer);
    }
  }

  /** A master that hangs neither closes its connection nor redirects, so ioredis would never find its successor. */
  #lookForFailover(): void {
    if (!(this.#client instanceof Cluster) || this.#client.status !== 'ready') return;
    if (performance.now() - this.#slotsRefreshedAt < SLOTS_REFRESH_MS) return;
    this.#slotsRefreshedAt = performance.now();
    this.#client.refreshSlotsCache();
  }

  #describe(error: unknown): string {
    const cause = describeError(this.#lastError ?? error);
    const advice = cause.startsWith('MOVED ') ? '; this is a node of a cluster, so set `policy` to redis-cluster' : '';
    return `Redis: ${cause}${advice}`;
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
