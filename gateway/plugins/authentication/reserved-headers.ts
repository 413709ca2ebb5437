import type { RequestContext } from '../api.ts';
import { cgiName } from '../cgi-name.ts';

/** The result removes what a client sent under the names by which the gateway vouches for it. */
export function compileReservedHeaders(names: readonly string[]): (context: RequestContext) => void {
  const reserved = new Set(names.map(cgiName));
  return (context) => {
    if (reserved.size === 0) return;
    const { headers } = context;
    context.dropTrailers();
    for (const [header] of headers.entries()) if (reserved.has(cgiName(header))) headers.remove(header.toLowerCase());
  };
}
