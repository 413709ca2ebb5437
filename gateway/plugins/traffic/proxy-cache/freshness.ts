// What RFC 9111's headers say about keeping and reusing a response.
import type { HeaderList } from '../../api.ts';

export type Directives = ReadonlyMap<string, string>;

export const NO_DIRECTIVES: Directives = new Map();
const DIRECTIVE = /([^\s,;=]+)(?:\s*=\s*(?:"([^"]*)"|([^\s,;]*)))?/g;
const LONGEST_SECONDS = 2 ** 31;

/** Of one that is repeated, the first counts. */
export function directivesOf(headers: HeaderList): Directives {
  const found = [...(headers.get('cache-control') ?? '').matchAll(DIRECTIVE)].reverse();
  return new Map(found.map(([, name = '', quoted, plain = '']) => [name.toLowerCase(), quoted ?? plain]));
}

/** What is no number of seconds counts as 0. */
function toMs(seconds: string | undefined): number | undefined {
  if (seconds === undefined) return undefined;
  return /^\d+$/.test(seconds) ? Math.min(Number(seconds), LONGEST_SECONDS) * 1000 : 0;
}

/** `Date.parse` alone would take `0` or `3000` for a year, and a date without a zone for local time. */
function httpDate(text = ''): number {
  return /\d\d:\d\d:\d\d/.test(text) ? Date.parse(/\d\d:\d\d \d{4}$/.test(text) ? `${text} GMT` : text) : Number.NaN;
}

export const forbidsKeeping = (directives: Directives): boolean =>
  directives.has('private') || directives.has('no-store') || directives.has('no-cache');

/** How old it already is, as from another cache. */
export const ageMsOf = (headers: HeaderList): number => toMs(headers.get('age')) ?? 0;

/** For how much longer the response says that it is fresh, if it does. */
export function statedLifeMs(headers: HeaderList, directives: Directives): number | undefined {
  const maxAge = toMs(directives.get('s-maxage') ?? directives.get('max-age'));
  if (maxAge !== undefined) return maxAge - ageMsOf(headers);
  const expires = headers.get('expires');
  if (expires === undefined) return undefined;
  return (httpDate(expires) - (httpDate(headers.get('date')) || Date.now()) || 0) - ageMsOf(headers);
}

export function suitsClient(wishes: Directives, ageMs: number, leftMs: number): boolean {
  return ageMs < (toMs(wishes.get('max-age')) ?? Infinity) && leftMs >= (toMs(wishes.get('min-fresh')) ?? 0);
}

/** Whether the client has this response already. */
export function isUnchanged(request: HeaderList, response: HeaderList): boolean {
  const tags = request.get('if-none-match');
  if (tags === undefined) {
    const since = request.get('if-modified-since');
    return since !== undefined && httpDate(response.get('last-modified')) <= httpDate(since);
  }
  const tag = response.get('etag')?.replace(/^W\//, '');
  return tags === '*' || tags.split(/\s*,\s*/).some((known) => known.replace(/^W\//, '') === tag);
}
