// Query strings and form bodies, as byte strings. URLSearchParams would re-encode what it was not asked to change.
import { decodeArgument } from './uri.ts';

function nameOf(pair: string): string {
  const equals = pair.indexOf('=');
  return decodeArgument(equals < 0 ? pair : pair.slice(0, equals));
}

/** The decoded values of one argument, in order. One without `=` has the value `bare`. */
export function argumentValues(query: string, name: string, bare = ''): string[] {
  if (query === '') return [];
  return query
    .split('&')
    .filter((pair) => nameOf(pair) === name)
    .map((pair) => (pair.includes('=') ? decodeArgument(pair.slice(pair.indexOf('=') + 1)) : bare));
}

export function withoutArgument(query: string, name: string): string {
  return query
    .split('&')
    .filter((pair) => nameOf(pair) !== name)
    .join('&');
}

export function cookieValue(header: string | undefined, name: string): string | undefined {
  for (const pair of header?.split(';') ?? []) {
    const equals = pair.indexOf('=');
    if (equals > 0 && pair.slice(0, equals).trim() === name) return pair.slice(equals + 1).trim();
  }
  return undefined;
}

export function withoutCookie(header: string, name: string): string {
  return header
    .split(';')
    .filter((pair) => pair.split('=', 1)[0]?.trim() !== name)
    .join(';')
    .trim();
}

/** The query as the client sent it, with its question mark. Empty if there is none. */
export const sentQuery = (requestUri: string): string => /\?.+/s.exec(requestUri)?.[0] ?? '';
