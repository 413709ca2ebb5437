import { ipMatcher, isIpRange } from '../../src/ip.ts';
import type { StreamRoute } from '../../src/resources/schemas/routing.ts';
import type { Peer } from '../http/exchange.ts';
import { type Clause, clauseOf, IndexedList, type Indexing } from '../routing/indexed-list.ts';
import { firstAmong } from '../routing/ranked-list.ts';
import type { Transport } from '../sdk/stream-plugin.ts';
import { normaliseHosts } from './compile-match.ts';

const TRANSPORT_OF_SCHEME: Readonly<Record<string, Transport>> = { tcp: 'tcp', tls: 'tcp', udp: 'udp' };

interface Row {
  readonly id: string;
  /** The higher wins, and then the one with more conditions. */
  readonly nameRank: number;
  readonly conditions: number;
  readonly age: number;
  /** Decides between routes that were made together. */
  readonly arrival: number;
  readonly name: string | undefined;
  readonly port: number | undefined;
  matches(peer: Peer): boolean;
}

const BY_NAME_AND_PORT: Indexing<Row, Peer> = {
  clausesOf({ name, port }) {
    const clauses: Clause[] = name === undefined ? [] : [clauseOf('name', [name])];
    return typeof port === 'number' ? [...clauses, clauseOf('port', [port])] : clauses;
  },
  readerOf: (variable) => (variable === 'port' ? (peer) => [peer.localPort] : patternsFitting),
};

/** Which stream route takes a connection. */
export class StreamTable {
  readonly #rows = new IndexedList<Row>(bestFirst);
  readonly #byId = new Map<string, Row>();
  #arrivals = 0;

  /** `route` may be invalid; it then still takes the connections that it names, to refuse them. */
  update(id: string, route: StreamRoute | undefined, age: number): void {
    const previous = this.#byId.get(id);
    if (previous) this.#rows.remove(previous);
    this.#byId.delete(id);
    if (!route) return;
    const row = compileRow(id, route, age, this.#arrivals++);
    this.#rows.add(row);
    this.#byId.set(id, row);
  }

  /** A route for the other transport is the last resort, and one that names this transport wins a tie. */
  match(peer: Peer, transport: Transport, schemeOf: (id: string) => string | undefined): string | undefined {
    const lists: (readonly Row[])[] = [];
    this.#rows.select(BY_NAME_AND_PORT, peer, lists);
    let neutral: Row | undefined;
    let foreign: Row | undefined;
    const found = firstAmong(lists, bestFirst, peer, (row) => {
      if (neutral && byRank(neutral, row) !== 0) return neutral;
      if (!row.matches(peer)) return undefined;
      const named = TRANSPORT_OF_SCHEME[schemeOf(row.id) ?? ''];
      if (named === transport) return row;
      if (named) foreign ??= row;
      else neutral ??= row;
      return undefined;
    });
    return (found ?? neutral ?? foreign)?.id;
  }
}

function byRank(a: Row, b: Row): number {
  return b.nameRank - a.nameRank || b.conditions - a.conditions;
}

function bestFirst(a: Row, b: Row): number {
  return byRank(a, b) || a.age - b.age || a.arrival - b.arrival;
}

/** The name that the client asked for, and each wildcard that covers it. */
function patternsFitting({ tls }: Peer): string[] {
  const asked = tls?.serverName;
  if (asked === undefined) return [];
  return [asked, ...Array.from({ length: asked.length + 1 }, (_, start) => `*${asked.slice(start)}`)];
}

/** A condition that is not text matches nothing. */
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '?');

function compileRow(id: string, route: StreamRoute, age: number, arrival: number): Row {
  const { remote_addr, server_addr, server_port, sni } = route;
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
    nameRank,
    conditions,
    age,
    arrival,
    name,
    port: server_port,
    matches: (peer) =>
      (server_port ?? peer.localPort) === peer.localPort &&
      (isClient?.(peer.remoteAddress) ?? true) &&
      (isServer?.(peer.localAddress) ?? true) &&
      isName(peer.tls?.serverName),
  };
}
