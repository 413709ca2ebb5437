import { percentDecode, percentEncodeByte } from './bytes.ts';

const NEEDS_NORMALISING = /%|\/[/.]/;
const DOT_SEGMENT = /\/\.\.?(?:\/|$)/;

/**
 * Decodes a path, merges its slashes and resolves its dot segments, as nginx does.
 * Returns nothing for a bad escape, a NUL, or a path that climbs above the root.
 */
export function normalisePath(raw: string): string | undefined {
  if (!NEEDS_NORMALISING.test(raw)) return raw;
  if (/%(?![0-9a-f]{2})|%00/i.test(raw)) return undefined;
  return resolveSegments(percentDecode(raw));
}

export function resolveSegments(decoded: string): string | undefined {
  const segments = decoded.split('/');
  const kept: string[] = [];
  for (const segment of segments) {
    if (segment === '..') {
      if (kept.pop() === undefined) return undefined;
    } else if (segment !== '' && segment !== '.') kept.push(segment);
  }
  if (/^\.{0,2}$/.test(segments.at(-1) ?? '')) kept.push('');
  return `/${kept.join('/')}`;
}

export function hasDotSegment(path: string): boolean {
  return DOT_SEGMENT.test(percentDecode(path));
}

/** Escapes a decoded path for the request line: the same bytes as nginx does. */
export function encodePath(path: string): string {
  return path.replace(/[^\x21-\x7e]|["#%<>?\\^`{|}]/g, percentEncodeByte);
}

/** Normalises a path that is still encoded, except that `%2F` does not become a separator. */
export function tidyPath(encoded: string): string {
  const parts = encoded.replace(/\/{2,}/g, '/').split(/%2f/i);
  return parts.map((part) => encodePath(percentDecode(part))).join('%2F');
}

/** Escapes a decoded value so that it stays one query argument. */
export function encodeArgument(value: string): string {
  return value.replace(/[^\x21-\x7e]|[#%&+]/g, percentEncodeByte);
}

/** Decodes a name or a value of a query or a form, where `+` is a space. */
export function decodeArgument(bytes: string): string {
  return percentDecode(bytes.replaceAll('+', ' '));
}

/** Escapes only what a request line cannot safely carry, in text that is already a URI. */
export function encodeIllegal(uri: string): string {
  return uri.replace(/[^\x21-\x7e]|[#\\]|%(?![0-9a-fA-F]{2})/g, percentEncodeByte);
}
