import {
  type Answer,
  type CacheEntry,
  type CacheZone,
  cacheClock,
  encodeReply,
  FRAMING_ROLES,
  HeaderList,
  HeaderName,
  type Interceptor,
  type Recorder,
  type RequestContext,
  type ResponseHead,
  statusAllowsBody,
  UNFRAMED,
} from '../../api.ts';
import {
  ageMsOf,
  directivesOf,
  forbidsKeeping,
  isUnchanged,
  NO_DIRECTIVES,
  statedLifeMs,
  suitsClient,
} from './freshness.ts';
import type { Keys } from './keys.ts';
import { CACHEABLE_METHODS, type Conf } from './schema.ts';

export interface Policy {
  readonly conf: Conf;
  readonly zone: CacheZone;
  keysOf(context: RequestContext): Keys;
  bypasses(context: RequestContext): boolean;
  refusesToKeep(context: RequestContext): boolean;
}

/** These two are what an entry is `about`, on disk too. Times are milliseconds since 1970. */
interface KeptResponse {
  readonly status: number;
  readonly reason: string;
  readonly headers: readonly (readonly [string, string])[];
  /** For a response to HEAD, the length that it declared. */
  readonly length?: number;
  /** Present for the gateway's own 502 or 504. */
  readonly isOwn?: true;
  readonly bornAt: number;
  readonly expiresAt: number;
}

/** Stands where a response would, and says by which headers to look further. */
interface Signpost {
  readonly vary: readonly string[];
}

type Later<T> = T | Promise<T>;
type Status = 'HIT' | 'MISS' | 'EXPIRED' | 'STALE' | 'BYPASS';

const STATUS = new HeaderName('Apisix-Cache-Status');
const AGE = new HeaderName('Age');
/** Only the upstream can answer a request with one of these. */
const FOR_THE_UPSTREAM = ['range', 'if-match', 'if-unmodified-since', 'upgrade'];
/** They answer one request's conditions, and are no use to another. */
const NEVER_KEPT = [206, 304, 412, 416];
const OUTAGES = [502, 504];

const andThen = <T, U>(value: Later<T>, next: (value: T) => Later<U>): Later<U> =>
  value instanceof Promise ? value.then(next) : next(value);

/** One request's dealings with the cache. */
export class Visit implements Interceptor {
  readonly #policy: Policy;
  readonly #context: RequestContext;
  readonly #askedAt = cacheClock();
  /** Absent if the response is not to be kept, whatever it is. */
  #keys: Keys | undefined;
  #status: Status | undefined;

  constructor(policy: Policy, context: RequestContext) {
    this.#policy = policy;
    this.#context = context;
  }

  answer(): Later<Answer | undefined> {
    const { conf, zone, keysOf, bypasses } = this.#policy;
    const context = this.#context;
    const { method, headers } = context;
    if (method === 'PURGE')
      return zone.purge(keysOf(context).group).then((had) => encodeReply({ status: had ? 200 : 404 }));
    const isOnDisk = zone.kind === 'disk';
    if (!CACHEABLE_METHODS.includes(method)) return isOnDisk ? undefined : this.#note('MISS');
    if (!(conf.cache_method as string[]).includes(method)) return this.#note(isOnDisk ? 'BYPASS' : 'MISS');
    const wishes = conf.cache_control && !isOnDisk ? directivesOf(headers) : NO_DIRECTIVES;
    if (wishes.has('no-store') || wishes.has('no-cache')) return this.#note('BYPASS');
    if (FOR_THE_UPSTREAM.some((name) => headers.get(name) !== undefined)) return this.#note('BYPASS');
    if (bypasses(context)) {
      if (isOnDisk) this.#keys = keysOf(context);
      return this.#note('BYPASS');
    }

    this.#keys = keysOf(context);
    const found = andThen(this.#find(method === 'HEAD' ? 'GET' : method), (entry) =>
      method === 'HEAD' && !isFresh(entry) ? andThen(this.#find('HEAD'), (own) => own ?? entry) : entry,
    );
    return andThen(found, (entry) => {
      if (entry && isFresh(entry)) {
        const { bornAt, expiresAt } = entry.about as KeptResponse;
        const now = Date.now();
        if (suitsClient(wishes, now - bornAt, expiresAt - now)) return this.#serve(entry);
        this.#note('STALE');
      } else this.#note(entry ? 'EXPIRED' : 'MISS');
      return wishes.has('only-if-cached') ? encodeReply({ status: 504 }) : undefined;
    });
  }

  record(response: ResponseHead): Recorder | undefined {
    const lifeMs = this.#keys ? this.#lifeOf(response) : 0;
    const recorder = this.#keys && lifeMs > 0 ? this.#keep(response, this.#keys, lifeMs) : undefined;
    this.#hideHeaders(response.headers);
    return recorder;
  }

  #note(status: Status): undefined {
    this.#status = status;
    this.#context.setResponseHeader(STATUS.with(status));
    this.#context.variables.set('upstream_cache_status', status);
  }

  #find(method: string, vary?: readonly string[]): Later<CacheEntry | undefined> {
    return andThen(this.#policy.zone.read((this.#keys as Keys).name(method, vary)), (entry) => {
      if (entry?.release) this.#context.onEnd(entry.release);
      const further = (entry?.about as Partial<Signpost> | undefined)?.vary;
      return further ? this.#find(method, further) : entry;
    });
  }

  #serve({ about, size, body }: CacheEntry): Answer {
    const { status, reason, headers: pairs, length = size, isOwn, bornAt } = about as KeptResponse;
    const headers = new HeaderList();
    for (const [name, value] of pairs) headers.append(name, value);
    headers.set(AGE.with(Math.max(0, Math.floor((Date.now() - bornAt) / 1000))));
    this.#hideHeaders(headers);
    this.#note('HIT');
    const source = isOwn ? 'proxy' : 'upstream';
    if (status !== 200 || this.#context.method === 'POST' || !isUnchanged(this.#context.headers, headers))
      return { head: { status, reason, headers, bodyLength: length }, body, source };
    for (const name of ['content-type', 'content-encoding']) headers.remove(name);
    return { head: { status: 304, reason: 'Not Modified', headers, bodyLength: UNFRAMED }, body, source };
  }

  /** 0 or less for a response that is not to be kept. */
  #lifeOf({ status, headers, bodyLength }: ResponseHead): number {
    const { conf, zone, refusesToKeep } = this.#policy;
    const isOnDisk = zone.kind === 'disk';
    // After a bypass, an outage would take the place of a good response.
    const isOutage = isOnDisk && OUTAGES.includes(status) && this.#status !== 'BYPASS';
    if (!(isOutage || conf.cache_http_status.includes(status)) || NEVER_KEPT.includes(status)) return 0;
    // A body that ends with its connection looks whole even when it is not.
    const hasBody = this.#context.method !== 'HEAD' && statusAllowsBody(status);
    if (hasBody && (bodyLength === UNFRAMED || bodyLength > this.#largestBody)) return 0;
    if (headers.get('set-cookie') !== undefined && (isOnDisk || !conf.cache_set_cookie)) return 0;
    const directives = directivesOf(headers);
    if (forbidsKeeping(directives) || refusesToKeep(this.#context)) return 0;
    const stated = isOnDisk || conf.cache_control ? statedLifeMs(headers, directives) : undefined;
    return stated ?? (isOnDisk ? zone.defaultLifeMs : conf.cache_ttl * 1000);
  }

  get #largestBody(): number {
    const { conf, zone } = this.#policy;
    return zone.kind === 'disk' ? zone.largestBody : Math.min(zone.largestBody, conf.max_resp_body_size);
  }

  #keep({ status, reason, headers, bodyLength }: ResponseHead, keys: Keys, lifeMs: number): Recorder | undefined {
    const vary = [
      ...new Set(
        headers
          .get('vary')
          ?.toLowerCase()
          .match(/[^\s,]+/g),
      ),
    ].sort();
    if (vary.includes('*')) return undefined;
    const { zone } = this.#policy;
    const { method, responseSource } = this.#context;
    const now = Date.now();
    const about: KeptResponse = {
      status,
      reason,
      headers: headers.entries(FRAMING_ROLES),
      length: method === 'HEAD' ? bodyLength : undefined,
      isOwn: responseSource === 'proxy' || undefined,
      bornAt: now - ageMsOf(headers),
      expiresAt: now + lifeMs,
    };
    const writer = zone.write(keys.name(method, vary), about, this.#askedAt);
    let room = this.#largestBody;
    return {
      write(chunk) {
        room -= chunk.length;
        if (room < 0) writer.abort();
        return writer.write(chunk);
      },
      commit: () => {
        const written = writer.commit();
        if (vary.length === 0 || room < 0) return written;
        const signposted = zone.write(keys.name(method), { vary } satisfies Signpost, this.#askedAt).commit();
        return written ? written.then(() => signposted) : signposted;
      },
      abort: () => writer.abort(),
    };
  }

  #hideHeaders(headers: HeaderList): void {
    if (this.#policy.conf.hide_cache_headers) for (const name of ['cache-control', 'expires']) headers.remove(name);
  }
}

function isFresh(entry: CacheEntry | undefined): boolean {
  return entry !== undefined && (entry.about as KeptResponse).expiresAt > Date.now();
}
