// What RFC 9111's headers say about keeping and reusing a response.
import type { HeaderList } from '../../api.ts';
import { httpDate } from '../../http-date.ts';

export type Directives = ReadonlyMap<string, string>;

export const NO_DIRECTIVES: Directives = new Map();
const DIRECTIVE = /([^\s,;=]+)(?:(\s*=\s*)(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*)))?/g;
/** RFC 9111's stand-in for any larger number. */
export const LONGEST_SECONDS = 2 ** 31;

/** Of one that is repeated, the first counts. With spaces around its `=`, a directive has no value. */
export function directivesOf(headers: HeaderList): Directives {
  const found = [...(headers.get('cache-control') ?? '').matchAll(DIRECTIVE)].reverse();
  return new Map(
    found.map(([, name = '', equals, quoted, plain = '']) => [
      name.toLowerCase(),
      equals === '=' ? (quoted ?? plain) : '',
    ]),
  );
}

/** What is no number of seconds counts as 0. */
function toMs(seconds: string | undefined): number | undefined {
  if (seconds === undefined) return undefined;
  return /^\d+$/.test(seconds) ? Math.min(Number(seconds), LONGEST_SECONDS) * 1000 : 0;
}

export const forbidsKeeping = (directives: Directives): boolean =>
  directives.has('private') || directives.has('no-store') || directives.has('no-cache');

/**
 * How old it already is, if another cache says so: of a list the first counts, and what is no number is ignored.
 * It may have aged for all of `delayMs`, the time that it took to come. An origin's own response is new, however slow.
 */
export function ageMsOf(headers: HeaderList, delayMs: number): number {
  const first =
    headers
      .get('age')
      ?.match(/[^\s,][^,]*/)?.[0]
      .trimEnd() ?? '';
  return /^\d+$/.test(first) ? (toMs(first) as number) + delayMs : 0;
}

/** For how long from its birth the response says that it is fresh, if it does. */
export function statedLifeMs(headers: HeaderList, directives: Directives): number | undefined {
  const maxAge = toMs(directives.get('s-maxage') ?? directives.get('max-age'));
  if (maxAge !== undefined) return maxAge;
  if (headers.get('expires') === undefined) return undefined;
  const [expires, ...others] = headers.getAll('expires').map((text) => httpDate(text));
  if (expires === undefined || others.some((other) => other !== expires)) return 0;
  // Both are by the upstream's clock, which need not agree with ours.
  return expires - (httpDate(headers.getAll('date')[0]) ?? Date.now());
}

/** nginx's `X-Accel-Expires`: seconds from now, or after an `@` since 1970. It wins over the standard headers. */
export function accelLifeMs(headers: HeaderList): number | undefined {
  const [, isMoment, seconds] = /^(@?)(\d+)$/.exec(headers.getAll('x-accel-expires')[0] ?? '') ?? [];
  return isMoment ? Number(seconds) * 1000 - Date.now() : toMs(seconds);
}

export function suitsClient(wishes: Directives, ageMs: number, leftMs: number): boolean {
  return ageMs < (toMs(wishes.get('max-age')) ?? Infinity) && leftMs >= (toMs(wishes.get('min-fresh')) ?? 0);
}

/** Whether the client has this response already. */
export function isUnchanged(request: HeaderList, response: HeaderList): boolean {
  const tags = request.get('if-none-match');
  if (tags === undefined) {
    const since = httpDate(request.get('if-modified-since'));
    return since !== undefined && (httpDate(response.get('last-modified')) ?? Infinity) <= since;
  }
  const tag = response.get('etag')?.replace(/^W\//, '');
  return tags === '*' || tags.split(/\s*,\s*/).some((known) => known.replace(/^W\//, '') === tag);
}
