import { percentDecode } from '../http/bytes.ts';
import { encodePath, hasDotSegment, normalisePath, resolveSegments } from '../http/uri.ts';

export interface PathOptions {
  readonly deleteTailSlash: boolean;
  /** Drop each segment's `;parameters`, as servlet containers do. */
  readonly likeServlet: boolean;
  /** Keep `%2F` as it is while matching, so that it can be part of a parameter. */
  readonly matchEncodedSlash: boolean;
}

export interface RequestPath {
  /** Decoded and resolved: what plugins see. */
  readonly normalised: string;
  readonly forMatching: string;
  /** Still encoded. */
  readonly forUpstream: string;
  /** As read by a server for which `%2F` separates nothing. Absent unless that differs from `forMatching`. */
  readonly withEncodedSlashes: string | undefined;
}

const PLAIN = /^(?:\/[^/.%\\;][^/%\\;]*)*\/?$/;

/** Returns nothing for a path that cannot be read safely. */
export function readPath(raw: string, options: PathOptions): RequestPath | undefined {
  if (!options.deleteTailSlash && PLAIN.test(raw))
    return { normalised: raw, forMatching: raw, forUpstream: raw, withEncodedSlashes: undefined };
  let normalised = normalisePath(raw);
  if (normalised === undefined) return undefined;
  // A server that resolves `/private/..%2Fpublic` in another way would be handed a path that no rule has seen.
  // The same goes for one that reads a backslash as a slash, or `//x/private` as a host and a path.
  const forUpstream = hasDotSegment(raw) ? encodePath(normalised) : raw.replace(/^\/+/, '/').replaceAll('\\', '%5C');

  if (options.likeServlet && normalised.includes(';')) {
    if (/\/\.{0,2};/.test(normalised)) return undefined;
    normalised = resolveSegments(normalised.replace(/;[^/]*/g, '')) ?? '/';
  }
  if (options.deleteTailSlash && normalised.length > 1) normalised = normalised.replace(/\/$/, '');
  const keepsSlashes = options.matchEncodedSlash && percentDecode(raw) === normalised;
  const forMatching = keepsSlashes ? raw.split(/%2f/i).map(percentDecode).join('%2F') : normalised;
  // Only what the upstream gets counts: a path with dot segments goes without its encoded slashes.
  const kept = /%2f/i.test(forUpstream) ? readPath(raw.replace(/%2f/gi, '%252F'), options)?.normalised : undefined;
  return { normalised, forMatching, forUpstream, withEncodedSlashes: kept === forMatching ? undefined : kept };
}
