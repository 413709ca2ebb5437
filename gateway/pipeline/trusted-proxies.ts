import { ipMatcher } from '../../src/ip.ts';
import { detached } from '../http/bytes.ts';
import type { Peer } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, type HeaderList, HeaderName } from '../http/headers.ts';

const PROTO = new HeaderName('X-Forwarded-Proto');
const HOST = new HeaderName('X-Forwarded-Host');
const PORT = new HeaderName('X-Forwarded-Port');

const MAX_KNOWN_ORIGINS = 1024;

/** `without_port` is APISIX 2's form: the bare host in `X-Forwarded-Host`, and the listener's port in `-Port`. */
export type ForwardedHost = 'as_sent' | 'without_port';

/** What the requests for one authority on one port have in common, worked out once. */
export interface Origin {
  readonly port: number;
  readonly scheme: Peer['scheme'];
  /** In lower case, without a port or a final dot. */
  readonly host: string;
  readonly fields: readonly Field[];
}

/** Decides which `X-Forwarded-*` headers to believe, before any rule or plugin reads them. */
export class TrustedProxies {
  readonly #isTrusted: ((address: string) => boolean) | undefined;
  readonly #forwardedHost: ForwardedHost;
  readonly #trusted = new WeakMap<Peer, boolean>();
  readonly #origins = new Map<string, Origin>();
  #last: Origin | undefined = undefined;
  /** As the parser gave it: it gives the same string again, which compares by address. */
  #lastAuthority: string | undefined = undefined;

  constructor(trustedAddresses: readonly string[], forwardedHost: ForwardedHost = 'as_sent') {
    this.#forwardedHost = forwardedHost;
    this.#isTrusted = trustedAddresses.length > 0 ? ipMatcher(trustedAddresses) : undefined;
  }

  originOf(peer: Peer, authority: string): Origin {
    const known = this.#lastAuthority === authority ? this.#last : this.#origins.get(authority);
    if (known?.port === peer.localPort && known.scheme === peer.scheme) {
      this.#last = known;
      this.#lastAuthority = authority;
      return known;
    }
    const key = detached(authority);
    const origin = newOrigin(peer, key, this.#forwardedHost);
    if (this.#origins.size === MAX_KNOWN_ORIGINS) this.#origins.clear();
    // Without an authority, it rests on the connection's own address.
    if (authority !== '') this.#origins.set(key, origin);
    // The last one may be this authority's on another port, and would hide the new one.
    this.#lastAuthority = undefined;
    return origin;
  }

  apply(headers: HeaderList, peer: Peer, { fields }: Origin): void {
    const trusted = this.#isTrusted !== undefined && this.#trusts(peer);
    // With no trusted addresses at all, APISIX leaves X-Forwarded-For alone and adds to it.
    if (!trusted) headers.removeRoles(Role.forwardedOrigin | (this.#isTrusted ? Role.forwardedFor : 0));
    for (const field of fields) if (!trusted || headers.get(field.key) === undefined) headers.append(field);
  }

  #trusts(peer: Peer): boolean {
    let trusted = this.#trusted.get(peer);
    if (trusted === undefined) {
      trusted = this.#isTrusted?.(peer.remoteAddress) === true;
      this.#trusted.set(peer, trusted);
    }
    return trusted;
  }
}

function newOrigin({ scheme, localAddress, localPort: port }: Peer, authority: string, form: ForwardedHost): Origin {
  const host = authority.toLowerCase().replace(/\.?(:\d*)?$/, '');
  const [named, namedPort] = form === 'as_sent' ? [authority, /:(\d+)$/.exec(authority)?.[1]] : [host];
  return {
    port,
    scheme,
    host,
    fields: [PROTO.constant(scheme), HOST.constant(named || localAddress), PORT.constant(namedPort ?? port)],
  };
}
