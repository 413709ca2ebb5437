// A request's body, and what has been read from it for variables.
import { describeError } from '../../src/errors.ts';
import { Overloaded } from '../base/overload/overloaded.ts';
import { runJob } from '../base/threads/run-job.ts';
import { inView, readingTask, readWhole, type Source, type SourceReadings } from '../bodies/read-source.ts';
import { unreadable } from '../bodies/readings.ts';
import { SentBody } from '../bodies/sent-body.ts';
import { isPacked, unpack } from '../bodies/unpack.ts';
import { tooLarge, ValidationFailure } from '../bodies/validation-failure.ts';
import { argumentValues, withoutArgument } from '../http/query.ts';
import { errorReply } from '../http/reply.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { Refused } from './refused.ts';

export interface BodySource extends Source {
  /** The same for sources that read the same. */
  readonly key: string;
  /** The key of this source without its view. */
  readonly wholeKey: string;
  /** Of the body's bytes, before and after decompressing. */
  readonly limit: number;
  /** Whether its time can grow faster than the body. */
  readonly isCostly: boolean;
}

/** Up to this size, a body is read when a variable is, for up to this many of them. */
const [SMALL_BYTES, MAX_SMALL_READS] = [4096, 32];
/** A log's entry cannot wait. Its masked body is read there and then, up to this size. */
const MAX_UNPREPARED_BYTES = 1024 * 1024;
const MAX_STEPS = 1_000_000;
const TIME_LIMIT_MS = 5000;
const BYTES_PER_EXTRA_MS = 1000;
/** A common slip of clients. No server decodes such a body, so it can be read as it is. */
const CHARSET_AS_CODING = /^utf-?8$/i;
const NOT_READ: SourceReadings = { values: [undefined] };

/** Reading a body ran out of time or memory. Its request must not go on as if there were nothing in it. */
export class ReadingFailed extends Error {}

export class LoadedBody {
  readonly limit: number;
  /** As they came. Absent if they are over `limit`. */
  readonly bytes: Buffer | undefined;
  /** What the choice of a route needed, and could not wait for. */
  readonly missed = new Map<string, BodySource>();
  /** Set if the upstream might read the body in a way that would change a rule's outcome. */
  doubt: Refused | undefined;
  /** How much more may be spent on trying rules on other readings. */
  stepsLeft = MAX_STEPS;
  readonly #context: RequestContext;
  readonly #coding: string | undefined;
  readonly #isMasked: boolean;
  readonly #readings = new Map<string, SourceReadings>();
  #unpacked: Buffer | undefined;
  #text: string | undefined;
  #smallReads = 0;

  constructor(context: RequestContext, limit: number, bytes: Buffer | undefined, isMasked = false) {
    this.#context = context;
    this.limit = limit;
    this.bytes = bytes;
    this.#isMasked = isMasked;
    const coding = context.headers.get('content-encoding');
    if (isPacked(coding) && !CHARSET_AS_CODING.test(coding) && bytes?.length && !isMasked) this.#coding = coding;
    else this.#unpacked = bytes;
  }

  /** The bytes as they came, a character for each. */
  get text(): string | undefined {
    this.#text ??= this.bytes?.toString('latin1');
    return this.#text;
  }

  /** Whether `readings` can give it without a wait. */
  isReady(source: BodySource): boolean {
    if (this.#readings.has(source.key) || this.#isOver(source)) return true;
    const size = (this.#unpacked?.length ?? Number.POSITIVE_INFINITY) + this.#queryFor([source]).length;
    if (size > SMALL_BYTES || source.isCostly) return false;
    return this.#smallReads < MAX_SMALL_READS || this.#readings.has(source.wholeKey);
  }

  readings(source: BodySource): SourceReadings {
    const known = this.#readings.get(source.key);
    if (known) return known;
    if (this.#isOver(source)) return this.#keep(source, unreadable(tooLarge(source.limit)));
    const { route, response, method } = this.#context;
    if (!route && !response && !this.isReady(source)) {
      this.missed.set(source.key, source);
      return NOT_READ;
    }
    if (!this.#unpacked || this.#unpacked.length > MAX_UNPREPARED_BYTES)
      return unreadable(tooLarge(MAX_UNPREPARED_BYTES));
    let whole = this.#readings.get(source.wholeKey);
    if (!whole) {
      this.#smallReads++;
      whole = readWhole(source, new SentBody(this.#unpacked, this.#contentTypes), {
        method,
        query: this.#queryFor([source]),
      });
      this.#readings.set(source.wholeKey, whole);
    }
    return this.#keep(source, inView(source, whole));
  }

  /** Reads these, in a thread if need be. */
  async prepare(wanted: Iterable<BodySource>): Promise<void> {
    const context = this.#context;
    const missing = [...wanted].filter((source) => !this.#readings.has(source.key) && !this.#isOver(source));
    if (missing.length === 0 || !this.bytes) return;
    try {
      const limit = missing.reduce((most, source) => Math.max(most, source.limit), 0);
      this.#unpacked ??= await unpack(this.bytes, this.#coding as string, limit, context);
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      for (const source of missing) this.#keep(source, unreadable(error));
      return;
    }
    const [bytes, sources] = [this.#unpacked, missing.filter((source) => !this.#isOver(source))];
    if (sources.length === 0) return;
    const input = { sources, contentTypes: this.#contentTypes, method: context.method, query: this.#queryFor(sources) };
    const timeLimitMs = TIME_LIMIT_MS + bytes.length / BYTES_PER_EXTRA_MS;
    const needsWatchdog =
      sources.length > 2 ||
      sources.some(({ kind, isCostly, view }) => isCostly || kind === 'graphql' || typeof view === 'object');
    const job = runJob(readingTask, { input, bytes, timeLimitMs, needsWatchdog }, context);
    const all = await Promise.resolve(job).catch((cause: unknown) => {
      throw cause instanceof Overloaded ? cause : new ReadingFailed(describeError(cause));
    });
    context.hold(sizeOf(all));
    for (const [index, source] of sources.entries()) this.#keep(source, all[index] as SourceReadings);
  }

  /** For a rule whose outcome depends on how the body is read. */
  refuse({ unreadable, cause }: SourceReadings): void {
    const { route, response } = this.#context;
    // Once there is a response, a log or a filter makes do with the first reading.
    if (response) return;
    const detail = unreadable
      ? `a rule depends on the body, which cannot be read: ${unreadable.reason}`
      : `a rule depends on the body, which can be read in more than one way: ${cause}`;
    const refusal = new Refused(errorReply(unreadable?.status ?? 400, detail), detail);
    this.doubt ??= refusal;
    if (route) throw refusal;
  }

  get #contentTypes(): string[] {
    const types = this.#context.headers.getAll('content-type');
    // Masks do not reach into multipart.
    return this.#isMasked ? types.filter((type) => !/multipart/i.test(type)) : types;
  }

  #queryFor(sources: readonly BodySource[]): string {
    return sources.some(({ kind }) => kind === 'graphql') ? this.#context.query : '';
  }

  #isOver({ limit }: BodySource): boolean {
    return !this.bytes || Math.max(this.bytes.length, this.#unpacked?.length ?? 0) > limit;
  }

  #keep(source: BodySource, readings: SourceReadings): SourceReadings {
    this.#readings.set(source.key, readings);
    if (source.kind === 'graphql' && readings.unlikely?.length) this.#dropLaterQueries();
    return readings;
  }

  /** Of two in a URL, the first counts, as in APISIX. The upstream must not get to choose. */
  #dropLaterQueries(): void {
    const { query, response } = this.#context;
    if (response || argumentValues(query, 'query').length < 2) return;
    const first = query.split('&').find((pair) => argumentValues(pair, 'query').length > 0);
    this.#context.query = [first, withoutArgument(query, 'query')].filter(Boolean).join('&');
  }
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 16 + value.length;
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce<number>((sum, inner) => sum + sizeOf(inner), 0);
}
