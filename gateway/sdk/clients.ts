// The ways in which a plugin reaches other servers, and files.
import type { Address } from '../../src/address.ts';
import type { OutboundRequest, OutboundResponse } from '../outbound/http-client.ts';

export type { TcpSender } from '../outbound/tcp-sender.ts';

export interface HttpCaller {
  request(request: OutboundRequest): Promise<OutboundResponse>;
}

export interface UdpSender {
  /** Rejects if the name has no address, or the other side is known to be closed. UDP tells no more. */
  send(target: Address & { timeoutMs?: number }, messages: readonly string[]): Promise<void>;
}

export interface LogFiles {
  /** Throws if a plugin may not write to this path. */
  check(path: string): void;
  append(path: string, lines: readonly string[]): Promise<void>;
}
