import { ipMatcher, isIpRange } from '../../src/ip.ts';
import type { StreamRoute } from '../../src/resources/schemas/routing.ts';
import type { Peer } from '../http/exchange.ts';
import { normaliseHosts } from './compile-match.ts';

interface Row {
  readonly id: string;
  readonly rank: readonly number[];
  matches(peer: Peer): boolean;
}

/** Which stream route takes a connection. There are few, so they are tried in turn. */
export class StreamTable {
  #rows: Row[] = [];

  /** `route` may be invalid; it then still takes the connections that it names, to refuse them. */
  update(id: string, route: StreamRoute | undefined, age: number): void {
    const others = this.#rows.filter((row) => row.id !== id);
    this.#rows = route ? [...others, compileRow(id, route, age)] : others;
    this.#rows.sort((a, b) => a.rank.map((value, index) => (b.rank[index] ?? 0) - value).find(Boolean) ?? 0);
  }

  match(peer: Peer): string | undefined {
    return this.#rows.find((row) => row.matches(peer))?.id;
  }
}

/** A condition that is not text matches nothing. */
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '?');

function compileRow(id: string, { remote_addr, server_addr, server_port, sni }: StreamRoute, age: number): Row {
  const [isClient, isServer] = [remote_addr, server_addr].map((range) =>
    range === undefined ? undefined : ipMatcher([textOf(range)].filter(isIpRange)),
  );
  const [name] = sni === undefined ? [] : normaliseHosts([textOf(sni)]);
  const isName = (asked: string | undefined): boolean =>
    name === undefined || asked === name || (name.startsWith('*') && asked?.endsWith(name.slice(1)) === true);
  const nameRank = name === undefined ? 0 : name.startsWith('*') ? name.length : Number.MAX_SAFE_INTEGER;
  const conditions = [remote_addr, server_addr, server_port].filter((condition) => condition !== undefined).length;
  return {
    id,
    rank: [nameRank, conditions, -age],
    matches: (peer) =>
      (server_port ?? peer.localPort) === peer.localPort &&
      (isClient?.(peer.remoteAddress) ?? true) &&
      (isServer?.(peer.localAddress) ?? true) &&
      isName(peer.tls?.serverName),
  };
}
