// The client's address as a proxy in front reports it: nginx's `real_ip_header`, `real_ip_from` and `real_ip_recursive`.
import { isIPv4 } from 'node:net';
import { ipMatcher, readClientAddress } from '../../src/ip.ts';
import { detached } from '../http/bytes.ts';
import { type Peer, withClient } from '../http/exchange.ts';
import type { HeaderList } from '../http/headers.ts';

export interface RealIpSettings {
  /** In lower case. */
  readonly header: string;
  /** The proxies whose word is taken. */
  readonly from: readonly string[];
  /** Of a list, take the last address that is not among `from`, and not simply the last. */
  readonly recursive: boolean;
}

/** Gives the connection's own peer where no trusted proxy names another. */
export function compileRealClient({
  header,
  from,
  recursive,
}: RealIpSettings): (peer: Peer, headers: HeaderList) => Peer {
  // Each remembers its last answer, and a connection's address is nearly always the same.
  const [isProxy, isListedProxy] = [ipMatcher(from), ipMatcher(from)];
  const isOverSeveralLines = header === 'x-forwarded-for';
  return (peer, headers) => {
    if (!isProxy(peer.remoteAddress)) return peer;
    const list = (isOverSeveralLines ? headers.get(header) : headers.getAll(header)[0]) ?? '';
    let client = peer;
    for (let end = list.length; end > 0; end--) {
      if (isSeparator(list, end - 1)) continue;
      let start = end - 1;
      while (start > 0 && !isSeparator(list, start - 1)) start--;
      const named = peerAt(list.slice(start, end), peer);
      if (!named) break;
      client = named;
      if (!recursive || !isListedProxy(named.remoteAddress)) break;
      end = start;
    }
    return client;
  };
}

function isSeparator(list: string, at: number): boolean {
  return list[at] === ',' || list[at] === ' ';
}

function peerAt(entry: string, peer: Peer): Peer | undefined {
  const address = isIPv4(entry) ? { host: entry, port: undefined } : readClientAddress(entry);
  if (!address) return undefined;
  // A limiter keeps the address, which must not keep the request's head.
  return withClient(peer, detached(address.host), address.port ?? 0);
}
