import { encodePath, percentDecode, type RequestContext } from '../../api.ts';

/** The end of a route's prefix that belongs to the call: a `package.Service`, and a segment that the `*` goes on with. */
const PART_OF_THE_CALL = /(\/([a-zA-Z_]\w*\.)+[A-Z]\w*)?\/[^/]*$/;
const LAST_TWO_SEGMENTS = /(\/[^/]*){1,2}$/;

/**
 * The `/package.Service/Method` for the upstream. The route alone decides where it starts,
 * or a client could step around a narrower route by putting a segment in front.
 */
export function methodPath(context: RequestContext): string {
  const { path, upstreamPath, pattern } = context;
  const wasRewritten = percentDecode(upstreamPath) !== path;
  if (wasRewritten || !pattern) return upstreamPath;
  if (!/\*\w*$/.test(pattern.uri)) return encodePath(LAST_TWO_SEGMENTS.exec(path)?.[0] ?? path);
  const rest = context.pathParameter(pattern.names.at(-1) ?? '')?.replace(/^\//, '') ?? '';
  const prefix = path.slice(0, path.length - rest.length);
  return encodePath((PART_OF_THE_CALL.exec(prefix)?.[0] ?? '/') + rest);
}
