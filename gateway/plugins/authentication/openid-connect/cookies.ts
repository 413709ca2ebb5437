import { cookieValue, type HeaderList, type RequestContext } from '../../api.ts';
import type { SessionConf } from './schema.ts';

/** Browsers keep 4096 bytes of a cookie's name and value. */
const CHUNK = 3900;
/** They must all fit in a request's head, of 32 KiB. */
const MAX_CHUNKS = 6;

const chunkSuffix = (index: number): string => (index === 0 ? '' : String(index + 1));

/** A rule's cookies, each known by what follows `cookie_name` in its name. */
export class Cookies {
  readonly #conf: SessionConf;

  constructor(conf: SessionConf) {
    this.#conf = conf;
  }

  get({ headers }: RequestContext, suffix: string): string | undefined {
    return cookieValue(headers.get('cookie'), this.#conf.cookie_name + suffix);
  }

  set(context: RequestContext, suffix: string, value: string, maxAge?: number): void {
    const { cookie_name: name, cookie_domain: domain, cookie_same_site: sameSite, ...conf } = this.#conf;
    const isSecure = conf.cookie_secure ?? (sameSite === 'None' || schemeOf(context) === 'https');
    const parts = [
      `${name}${suffix}=${value}`,
      `Path=${conf.cookie_path}`,
      domain && `Domain=${domain}`,
      maxAge !== undefined && `Max-Age=${maxAge}`,
      sameSite !== 'Default' && `SameSite=${sameSite}`,
      isSecure && 'Secure',
      conf.cookie_http_only && 'HttpOnly',
    ];
    // A browser keeps no cookie from inside a batch's body, where scripts could read it too.
    const { responseHeaders } = context.parent?.host === context.host ? context.parent : context;
    if (context.parent) removeCookie(responseHeaders, name + suffix);
    responseHeaders.append('Set-Cookie', parts.filter(Boolean).join('; '));
    // A shared cache must not hand the cookie to another browser.
    responseHeaders.set('Cache-Control', 'no-store');
  }

  clear(context: RequestContext, suffix: string): void {
    if (this.get(context, suffix) !== undefined) this.set(context, suffix, '', 0);
  }

  /** The first chunk begins with their number, so that what is left of a longer value does no harm. */
  getChunked(context: RequestContext): string | undefined {
    const [, count, first] = /^(\d)~(.*)$/.exec(this.get(context, '') ?? '') ?? [];
    let value = first;
    for (let index = 1; index < Number(count); index++) value += this.get(context, chunkSuffix(index)) ?? '';
    return value;
  }

  /** An empty value clears them. */
  setChunked(context: RequestContext, value: string): void {
    const count = Math.ceil(value.length / CHUNK);
    if (count > MAX_CHUNKS)
      throw new Error('the session is too large for cookies; set session_contents, or session.storage to redis');
    for (let index = 0; index < MAX_CHUNKS; index++) {
      const chunk = value.slice(index * CHUNK, (index + 1) * CHUNK);
      if (index < count) this.set(context, chunkSuffix(index), index === 0 ? `${count}~${chunk}` : chunk);
      else this.clear(context, chunkSuffix(index));
    }
  }
}

/** Each request of a batch may set the same one. */
function removeCookie(headers: HeaderList, cookie: string): void {
  const others = headers
    .entries()
    .filter(([name, line]) => /^set-cookie$/i.test(name) && !line.startsWith(`${cookie}=`));
  headers.remove('set-cookie');
  for (const [name, line] of others) headers.append(name, line);
}

/** As the browser sees it. The header is the gateway's own, unless a trusted proxy sent it. */
export function schemeOf({ headers, peer }: RequestContext): string {
  return /^https?\b/i.exec(headers.get('x-forwarded-proto') ?? '')?.[0].toLowerCase() ?? peer.scheme;
}
