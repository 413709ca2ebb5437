// Which requests outdate what is kept, and for which URIs (RFC 9111, section 4.4).
import { argumentValues, type HeaderList, percentDecode, type RequestContext } from '../../api.ts';
import type { Conf } from './schema.ts';

/** Those that IANA lists as safe. Any other may change something. */
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PROPFIND', 'REPORT', 'SEARCH', 'QUERY'];

/** A URI within its origin. */
export type Target = Pick<RequestContext, 'requestUri' | 'path' | 'query'>;
type TargetReader = (target: Target) => string;

const PATH_VARIABLES: ReadonlyMap<string, TargetReader> = new Map([
  ['$uri', ({ path }) => path],
  ['$document_uri', ({ path }) => path],
  ['$request_uri', ({ requestUri }) => requestUri],
  ['$real_request_uri', ({ requestUri }) => requestUri],
  // Without the method that these have.
  ['$request', ({ requestUri }) => requestUri],
  ['$request_line', ({ requestUri }) => requestUri],
]);

export const namesPath = (part: string): boolean => PATH_VARIABLES.has(part);

/** For a part of `cache_key` that comes from the path or the query: its value for any URI. */
export function targetReader(part: string): TargetReader | undefined {
  if (part === '$args' || part === '$query_string') return ({ query }) => query;
  if (part === '$is_args') return ({ query }) => (query === '' ? '' : '?');
  if (part.startsWith('$arg_')) return ({ query }) => argumentValues(query, part.slice('$arg_'.length))[0] ?? '';
  return PATH_VARIABLES.get(part);
}

export function invalidates(method: string, status: number, conf: Conf): boolean {
  if (status < 200 || status >= 400 || SAFE_METHODS.includes(method)) return false;
  // A rule that caches such a POST takes it for a query.
  return !(method === 'POST' && conf.cache_method.includes(method) && conf.cache_http_status.includes(status));
}

/** The URIs that a response names. Those of another origin are left out, or any upstream could empty another's cache. */
export function namedTargets({ peer, host, headers, requestUri }: RequestContext, response: HeaderList): Target[] {
  const port = /:\d+$/.exec(headers.get('host') ?? '')?.[0] ?? '';
  const base = `${peer.scheme}://${host}${port}${requestUri}`;
  return ['location', 'content-location'].flatMap((name) => {
    const [reference] = response.getAll(name);
    if (reference === undefined || !URL.canParse(base) || !URL.canParse(reference, base)) return [];
    const { origin, pathname, search } = new URL(reference, base);
    if (origin !== new URL(base).origin) return [];
    return {
      requestUri: pathname + search,
      path: percentDecode(pathname).replace(/\/{2,}/g, '/'),
      query: search.slice(1),
    };
  });
}
