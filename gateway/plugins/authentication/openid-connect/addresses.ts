// Where a browser is, and where it may be sent.
import { encodeIllegal, encodePath, percentDecode, type RequestContext } from '../../api.ts';
import { schemeOf } from './cookies.ts';

const DEFAULT_CALLBACK = '/.apisix/redirect';
/** It has to fit in a cookie. */
const MAX_TARGET = 1500;

export function compileIsCallback(redirectUri: string | undefined): (context: RequestContext) => boolean {
  if (redirectUri === undefined) return ({ path }) => path.endsWith(DEFAULT_CALLBACK);
  const base = 'http://gateway';
  const callback = URL.canParse(redirectUri, base) && percentDecode(new URL(redirectUri, base).pathname);
  return ({ path }) => path === callback;
}

export function redirectUriFor(context: RequestContext, configured: string | undefined): string {
  const uri = configured ?? encodePath(context.path.replace(/\/$/, '')) + DEFAULT_CALLBACK;
  return uri.startsWith('/') ? originOf(context) + uri : uri;
}

/** The page to come back to. It has one leading slash and no backslash, so it cannot name another site. */
export function targetOf({ requestUri }: RequestContext): string {
  const target = `/${encodeIllegal(requestUri).replace(/^\/+/, '')}`;
  return [target, target.replace(/\?.*/, '')].find(({ length }) => length <= MAX_TARGET) ?? '/';
}

function originOf(context: RequestContext): string {
  const { headers, host } = context;
  // The gateway's own X-Forwarded-Host may lack the port. Any other value is the Host, or a trusted proxy's.
  const forwarded = headers.get('x-forwarded-host')?.split(',', 1)[0]?.trim() ?? host;
  return `${schemeOf(context)}://${forwarded === host ? (headers.get('host') ?? host) : forwarded}`;
}
