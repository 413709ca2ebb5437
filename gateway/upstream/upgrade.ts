// Which of a client's wishes for its connection reach the upstream, on a route with `enable_websocket`.
import type { RequestHead, ResponseHead } from '../http/message.ts';

export interface Upgrade {
  /** The word `upgrade`, as the client spelled it. */
  readonly option: string;
  readonly protocols: readonly string[];
}

/** What to ask of a connection, besides staying open. */
export type ConnectionWish = Upgrade | 'close' | undefined;

/** A tunnel to one of these would carry HTTP requests that no rule has seen. */
const CARRIES_HTTP = /^(h2c?(-\d+)?|http|tls)(\/|$)/i;
const PROTOCOL = /^[!#$%&'*+.^`|~\w-]+(\/[!#$%&'*+.^`|~\w-]+)?$/;

const protocolsOf = ({ headers }: RequestHead | ResponseHead): string[] =>
  (headers.get('upgrade') ?? '').split(',').map((protocol) => protocol.trim());

const nameOf = (protocol: string): string => protocol.replace(/\/.*/, '').toLowerCase();

/** The rest of `Connection` stays behind: it could make the upstream drop the headers that the gateway adds. */
export function connectionWish(head: RequestHead): ConnectionWish {
  const connection = head.headers.get('connection');
  if (connection === undefined) return undefined;
  const option = head.version === '1.1' ? /\bupgrade\b/i.exec(connection)?.[0] : undefined;
  if (option === undefined) return /^close$/i.test(connection) ? 'close' : undefined;
  const protocols = protocolsOf(head).filter((protocol) => PROTOCOL.test(protocol) && !CARRIES_HTTP.test(protocol));
  return protocols.length > 0 ? { option, protocols } : undefined;
}

/** Whether a 101 switches only to protocols that were asked for. */
export function grants(head: ResponseHead, wish: ConnectionWish): boolean {
  if (typeof wish !== 'object') return false;
  const asked = wish.protocols.map(nameOf);
  return protocolsOf(head).every((protocol) => asked.includes(nameOf(protocol)));
}
