import { ipMatcher, isIpRange } from '../../src/ip.ts';
import type { StreamRoute } from '../../src/resources/schemas/routing.ts';
import type { Peer } from '../http/exchange.ts';
import type { Transport } from '../stream/destination.ts';
import { normaliseHosts } from './compile-match.ts';

const TRANSPORT_OF_SCHEME: Readonly<Record<string, Transport>> = { tcp: 'tcp', tls: 'tcp', udp: 'udp' };

interface Row {
  readonly id: string;
  /** The higher wins, from the left. */
  readonly rank: readonly number[];
  readonly age: number;
  matches(peer: Peer): boolean;
}

/** Which stream route takes a connection. There are few, so they are tried in turn. */
export class StreamTable {
  #rows: Row[] = [];

  /** `route` may be invalid; it then still takes the connections that it names, to refuse them. */
  update(id: string, route: StreamRoute | undefined, age: number): void {
    const others = this.#rows.filter((row) => row.id !== id);
    this.#rows = route ? [...others, compileRow(id, route, age)] : others;
    this.#rows.sort((a, b) => byRank(a, b) || a.age - b.age);
  }

  /** A route for the other transport is the last resort, and one that names this transport wins a tie. */
  match(peer: Peer, transport: Transport, schemeOf: (id: string) => string | undefined): string | undefined {
    let neutral: Row | undefined;
    let foreign: Row | undefined;
    for (const row of this.#rows) {
      if (neutral && byRank(neutral, row) !== 0) break;
      if (!row.matches(peer)) continue;
      const named = TRANSPORT_OF_SCHEME[schemeOf(row.id) ?? ''];
      if (named === transport) return row.id;
      if (named) foreign ??= row;
      else neutral ??= row;
    }
    return (neutral ?? foreign)?.id;
  }
}

function byRank(a: Row, b: Row): number {
  return a.rank.map((value, index) => (b.rank[index] ?? 0) - value).find(Boolean) ?? 0;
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
    rank: [nameRank, conditions],
    age,
    matches: (peer) =>
      (server_port ?? peer.localPort) === peer.localPort &&
      (isClient?.(peer.remoteAddress) ?? true) &&
      (isServer?.(peer.localAddress) ?? true) &&
      isName(peer.tls?.serverName),
  };
}
