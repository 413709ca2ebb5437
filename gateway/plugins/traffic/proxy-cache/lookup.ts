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
  accelLifeMs,
  ageMsOf,
  directivesOf,
  forbidsKeeping,
  isUnchanged,
  LONGEST_SECONDS,
  NO_DIRECTIVES,
  statedLifeMs,
  suitsClient,
} from './freshness.ts';
import { invalidates, namedTargets } from './invalidation.ts';
import type { Keys } from './keys.ts';
import { withinBudget } from './recorder.ts';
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
  /** Absent in what gw 0.1.0 kept. */
  readonly keptAt?: number;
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
/** An entry from further in the future than this was kept while the clock was wrong. */
const CLOCK_SLACK_MS = 5000;

const andThen = <T, U>(value: Later<T>, next: (value: T) => Later<U>): Later<U> =>
  value instanceof Promise ? value.then(next) : next(value);

/** One request's dealings with the cache. */
export class CacheLookup implements Interceptor {
  readonly #policy: Policy;
  readonly #context: RequestContext;
  readonly #askedAt = cacheClock();
  readonly #askedOn = Date.now();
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
    if (method === 'PURGE') return this.#purge(keysOf(context)).then((had) => encodeReply({ status: had ? 200 : 404 }));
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
    const recorder = invalidates(this.#context.method, response.status, this.#policy.conf)
      ? this.#invalidate(response)
      : this.#keys && this.#keep(response, this.#keys);
    this.#hideHeaders(response.headers);
    return recorder;
  }

  #note(status: Status): undefined {
    this.#status = status;
    this.#context.setResponseHeader(STATUS.with(status));
    this.#context.variables.set('upstream_cache_status', status);
  }

  async #purge({ group, former }: Keys, groups: Iterable<string> = [group]): Promise<boolean> {
    const all = [...groups, ...(former ? [former.group] : [])];
    return (await Promise.all(all.map((each) => this.#policy.zone.purge(each)))).includes(true);
  }

  /** The end of the response waits for it, so that the client's next request cannot get what it has just changed. */
  #invalidate({ headers }: ResponseHead): Recorder {
    const keys = this.#policy.keysOf(this.#context);
    const purged = this.#purge(keys, keys.families(namedTargets(this.#context, headers))).then(() => {});
    return { write: () => undefined, commit: () => purged, abort() {} };
  }

  #find(method: string): Later<CacheEntry | undefined> {
    const keys = this.#keys as Keys;
    return andThen(this.#findIn(keys, method), (entry) => entry ?? (keys.former && this.#findIn(keys.former, method)));
  }

  #findIn(keys: Pick<Keys, 'name'>, method: string, vary?: readonly string[]): Later<CacheEntry | undefined> {
    return andThen(this.#policy.zone.read(keys.name(method, vary)), (entry) => {
      if (entry?.release) this.#context.onEnd(entry.release);
      const further = (entry?.about as Partial<Signpost> | undefined)?.vary;
      return further ? this.#findIn(keys, method, further) : entry;
    });
  }

  #serve({ about, size, body }: CacheEntry): Answer {
    const { status, reason, headers: pairs, length = size, isOwn, bornAt } = about as KeptResponse;
    const headers = new HeaderList();
    for (const [name, value] of pairs) headers.append(name, value);
    headers.set(AGE.with(Math.min(Math.max(0, Math.floor((Date.now() - bornAt) / 1000)), LONGEST_SECONDS)));
    this.#hideHeaders(headers);
    this.#note('HIT');
    const source = isOwn ? 'proxy' : 'upstream';
    if (status !== 200 || this.#context.method === 'POST' || !isUnchanged(this.#context.headers, headers))
      return { head: { status, reason, headers, bodyLength: length }, body, source };
    for (const name of ['content-type', 'content-encoding']) headers.remove(name);
    return { head: { status: 304, reason: 'Not Modified', headers, bodyLength: UNFRAMED }, body, source };
  }

  /** 0 or less for a response that is not to be kept. */
  #lifeOf({ status, headers, bodyLength }: ResponseHead, ageMs: number): number {
    const { conf, zone, refusesToKeep } = this.#policy;
    const isOnDisk = zone.kind === 'disk';
    // After a bypass, an outage would take the place of a good response.
    const isOutage =
      isOnDisk && this.#context.responseSource === 'proxy' && OUTAGES.includes(status) && this.#status !== 'BYPASS';
    if (!(isOutage || conf.cache_http_status.includes(status)) || NEVER_KEPT.includes(status)) return 0;
    // A body that ends with its connection looks whole even when it is not.
    const hasBody = this.#context.method !== 'HEAD' && statusAllowsBody(status);
    if (hasBody && (bodyLength === UNFRAMED || bodyLength > this.#largestBody)) return 0;
    if (headers.get('set-cookie') !== undefined && (isOnDisk || !conf.cache_set_cookie)) return 0;
    const directives = directivesOf(headers);
    if (refusesToKeep(this.#context)) return 0;
    const forNginx = isOnDisk ? accelLifeMs(headers) : undefined;
    if (forNginx !== undefined) return forNginx;
    if (forbidsKeeping(directives)) return 0;
    if (!isOnDisk && !conf.cache_control) return conf.cache_ttl * 1000;
    const stated = statedLifeMs(headers, directives);
    if (stated !== undefined) return stated - ageMs;
    return isOnDisk ? zone.defaultLifeMs : 0;
  }

  get #largestBody(): number {
    const { conf, zone } = this.#policy;
    return zone.kind === 'disk' ? zone.largestBody : Math.min(zone.largestBody, conf.max_resp_body_size);
  }

  #keep(response: ResponseHead, keys: Keys): Recorder | undefined {
    const { status, reason, headers, bodyLength } = response;
    const now = Date.now();
    const ageMs = ageMsOf(headers, Math.max(0, now - this.#askedOn));
    const lifeMs = this.#lifeOf(response, ageMs);
    if (lifeMs <= 0) return undefined;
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
    const about: KeptResponse = {
      status,
      reason,
      headers: headers.entries(FRAMING_ROLES),
      length: method === 'HEAD' ? bodyLength : undefined,
      isOwn: responseSource === 'proxy' || undefined,
      keptAt: now,
      bornAt: now - ageMs,
      expiresAt: now + lifeMs,
    };
    const writer = zone.write(keys.name(method, vary), about, this.#askedAt);
    return withinBudget(writer, this.#context, this.#largestBody, () =>
      vary.length === 0
        ? undefined
        : zone.write(keys.name(method), { vary } satisfies Signpost, this.#askedAt).commit(),
    );
  }

  #hideHeaders(headers: HeaderList): void {
    if (this.#policy.conf.hide_cache_headers) for (const name of ['cache-control', 'expires']) headers.remove(name);
  }
}

function isFresh(entry: CacheEntry | undefined): boolean {
  if (!entry) return false;
  const { keptAt = 0, expiresAt } = entry.about as KeptResponse;
  const now = Date.now();
  return expiresAt > now && keptAt <= now + CLOCK_SLACK_MS;
}
