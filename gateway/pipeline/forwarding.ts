import { ipMatcher } from '../../src/ip.ts';
import type { Peer } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, type HeaderList, HeaderName } from '../http/headers.ts';

const PROTO = new HeaderName('X-Forwarded-Proto');
const HOST = new HeaderName('X-Forwarded-Host');
const PORT = new HeaderName('X-Forwarded-Port');

/** What a connection's requests have in common, worked out once. */
export interface Origin {
  readonly authority: string;
  /** In lower case, without a port or a final dot. */
  readonly host: string;
  readonly trusted: boolean;
  readonly fields: readonly Field[];
}

/** Decides which `X-Forwarded-*` headers to believe, before any rule or plugin reads them. */
export class Forwarding {
  readonly #isTrusted: ((address: string) => boolean) | undefined;
  readonly #origins = new WeakMap<Peer, Origin>();

  constructor(trustedAddresses: readonly string[]) {
    this.#isTrusted = trustedAddresses.length > 0 ? ipMatcher(trustedAddresses) : undefined;
  }

  originOf(peer: Peer, authority: string): Origin {
    const known = this.#origins.get(peer);
    if (known?.authority === authority) return known;
    const host = authority.toLowerCase().replace(/\.?(:\d*)?$/, '');
    const origin = {
      authority,
      host,
      trusted: this.#isTrusted?.(peer.remoteAddress) ?? false,
      fields: [PROTO.with(peer.scheme), HOST.with(host || peer.localAddress), PORT.with(peer.localPort)],
    };
    this.#origins.set(peer, origin);
    return origin;
  }

  apply(headers: HeaderList, { trusted, fields }: Origin): void {
    // With no trusted addresses at all, APISIX leaves X-Forwarded-For alone and adds to it.
    if (!trusted) headers.removeRoles(Role.forwardedOrigin | (this.#isTrusted ? Role.forwardedFor : 0));
    for (const field of fields) if (!trusted || headers.get(field.key) === undefined) headers.append(field);
  }
}
