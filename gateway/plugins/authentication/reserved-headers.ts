import type { HeaderList } from '../api.ts';

/** CGI-style upstreams read X_User_ID as X-User-ID. */
const dashed = (header: string): string => header.toLowerCase().replaceAll('_', '-');

/** The result removes what a client sent under the names by which the gateway vouches for it. */
export function compileReservedHeaders(names: readonly string[]): (headers: HeaderList) => void {
  const reserved = new Set(names.map(dashed));
  return (headers) => {
    if (reserved.size === 0) return;
    for (const [header] of headers.entries()) if (reserved.has(dashed(header))) headers.remove(header.toLowerCase());
  };
}
