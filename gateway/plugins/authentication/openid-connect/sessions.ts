// Keeps sessions, in cookies or in Redis, and ends them on time.
import type { JsonObject } from '../../../../src/json.ts';
import type { KeyValueStore, PluginSetup, RedisTarget, RequestContext } from '../../api.ts';
import type { Cookies } from './cookies.ts';
import type { Conf, SessionConf } from './schema.ts';
import { Seal } from './seal.ts';

/** What the provider has said about a caller. */
export interface Grant {
  readonly accessToken?: string;
  /** Times are in milliseconds since 1970. */
  readonly accessExpiry?: number;
  readonly refreshToken?: string;
  readonly idToken?: string;
  /** The ID token's. */
  readonly claims?: JsonObject;
  readonly user?: JsonObject;
  readonly scope?: unknown;
}

export interface Session extends Grant {
  readonly id: string;
  readonly subject: string;
  readonly createdAt: number;
  /** The page that the login led to. */
  readonly target: string;
  /** With `force_reauthorize`, until its one request. */
  readonly isUnused?: boolean;
}

/** The time of last use has its own cookie: a slow response that renewed the whole session could undo a refresh. */
const SEEN = '_seen';
const MOST_CLOCK_SKEW_MS = 3_600_000;
const SEEN_STEP_MS = 60_000;
const DAY = 86_400;
/** Redis needs some limit. */
const LONGEST_LIFE_MS = 400 * DAY * 1000;

const limitMs = (seconds: number): number => seconds * 1000 || Number.POSITIVE_INFINITY;

/** A session from one provider or client is nothing to a rule for another, even with the same secret. */
export const sealFor = <T>(conf: Conf, purpose: string): Seal<T> =>
  new Seal(conf.session?.secret ?? '', purpose, conf.discovery, conf.client_id);

export class Sessions {
  /** Among the workers, or with Redis among all gateways. */
  readonly keyValues: KeyValueStore;
  readonly #inRedis: boolean;
  readonly #cookies: Cookies;
  readonly #seal: Seal<Session>;
  readonly #idSeal: Seal<string>;
  readonly #seenSeal: Seal<readonly [id: string, at: number]>;
  readonly #idleMs: number;
  readonly #lifeMs: number;

  constructor(conf: Conf, session: SessionConf, cookies: Cookies, state: PluginSetup['state']) {
    const redis = session.storage === 'redis' ? session.redis : undefined;
    this.keyValues = redis ? state.keyValues(redis.prefix, redisTarget(redis)) : state.keyValues('openid-connect');
    this.#inRedis = redis !== undefined;
    this.#cookies = cookies;
    this.#seal = sealFor(conf, 'session');
    this.#idSeal = sealFor(conf, 'id');
    this.#seenSeal = sealFor(conf, 'seen');
    this.#idleMs = Math.min(limitMs(session.idling_timeout), limitMs(session.rolling_timeout));
    this.#lifeMs = limitMs(session.absolute_timeout ?? session.cookie?.lifetime ?? DAY);
  }

  /** The request's session, even one that has run out. */
  async find(context: RequestContext): Promise<Session | undefined> {
    const cookie = this.#cookies.getChunked(context);
    if (!this.#inRedis) return this.#seal.open(cookie);
    const id = this.#idSeal.open(cookie);
    const session = id === undefined ? undefined : this.#seal.open(await this.keyValues.get(id));
    return session?.id === id ? session : undefined;
  }

  /** The request's session if it is still alive, which this prolongs. */
  async resume(context: RequestContext): Promise<Session | undefined> {
    const session = await this.find(context);
    if (!session) return undefined;
    const now = Date.now();
    const seen = this.#seenSeal.open(this.#cookies.get(context, SEEN));
    const idleMs = now - (seen?.[0] === session.id ? seen[1] : session.createdAt);
    if (idleMs >= this.#idleMs || now - session.createdAt >= this.#lifeMs) return undefined;
    // One that was made while a clock was ahead would outlast both limits.
    if (session.createdAt - now > MOST_CLOCK_SKEW_MS) return undefined;
    if (Number.isFinite(this.#idleMs) && idleMs >= Math.min(SEEN_STEP_MS, this.#idleMs / 10)) {
      this.#cookies.set(context, SEEN, this.#seenSeal.close([session.id, now]));
      if (this.#inRedis) await this.keyValues.expire(session.id, this.#timeLeft(session));
    }
    return session;
  }

  async create(context: RequestContext, session: Session): Promise<void> {
    const sealed = this.#seal.close(session);
    if (this.#inRedis) await this.keyValues.set(session.id, sealed, this.#timeLeft(session));
    this.#cookies.setChunked(context, this.#inRedis ? this.#idSeal.close(session.id) : sealed);
  }

  /** In Redis, this does not bring back a session that has ended meanwhile. */
  async update(context: RequestContext, session: Session): Promise<void> {
    const sealed = this.#seal.close(session);
    if (this.#inRedis) await this.keyValues.set(session.id, sealed, this.#timeLeft(session), 'existing');
    else this.#cookies.setChunked(context, sealed);
  }

  async end(context: RequestContext, session: Session | undefined): Promise<void> {
    if (session && this.#inRedis) await this.keyValues.expire(session.id, 0);
    this.#cookies.setChunked(context, '');
    this.#cookies.clear(context, SEEN);
  }

  #timeLeft({ createdAt }: Session): number {
    return Math.max(1, Math.min(this.#idleMs, createdAt + this.#lifeMs - Date.now(), LONGEST_LIFE_MS));
  }
}

function redisTarget(redis: NonNullable<SessionConf['redis']>): RedisTarget {
  return {
    type: 'single',
    address: { host: redis.host, port: redis.port },
    database: redis.database,
    username: redis.username,
    password: redis.password,
    connectTimeoutMs: redis.connect_timeout,
    commandTimeoutMs: redis.send_timeout + redis.read_timeout,
    idleMs: redis.keepalive_timeout,
    tls: redis.ssl ? { verify: redis.ssl_verify, serverName: redis.server_name } : undefined,
  };
}
