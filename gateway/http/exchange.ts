import type { Socket } from 'node:net';
import type { HeaderList } from './headers.ts';
import type { BodySink, RequestHead, ResponseHead } from './message.ts';

/** The two ends of a client's connection. */
export interface Peer {
  readonly scheme: 'http' | 'https';
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  readonly tls: PeerTls | undefined;
}

export interface PeerTls {
  readonly serverName: string;
  readonly protocol: string;
  /** The client's certificate, if it was verified, and the authority that vouches for it. */
  readonly client:
    | { readonly ca: string; readonly subject: string; readonly serial: string; readonly fingerprint: string }
    | undefined;
}

export interface ExchangeObserver {
  /** The client has caught up after `write` returned false. */
  onClientDrain(): void;
  /** The exchange ended early: the client left (499), stalled, or sent a bad body. Nothing more can be sent. */
  onClientAbort(status: number): void;
}

/** One request and its response, whatever the protocol. After the end, every call does nothing. */
export interface Exchange {
  readonly head: RequestHead;
  readonly peer: Peer;
  readonly responseStarted: boolean;
  /** So far, heads included. HTTP/2's heads count as they would be without compression. */
  readonly bytesReceived: number;
  readonly bytesSent: number;
  readonly bodyBytesSent: number;
  observer: ExchangeObserver | undefined;
  /** A larger body gets 413 when it is read, and not before: a rule may set another limit. */
  maxBodyBytes: number;

  /** Starts the flow of a body. Until then it waits, and so does a client that expects `100 Continue`. */
  readBody(sink: BodySink): void;
  pauseBody(): void;
  resumeBody(): void;

  sendInterim(head: ResponseHead): void;
  sendHead(head: ResponseHead): void;
  /** Returns false when the client is behind; `onClientDrain` follows. */
  write(buffer: Buffer, start: number, end: number): boolean;
  end(trailers?: HeaderList): void;
  /** Ends a response that has started in a way that the client cannot take for a whole one. */
  abort(): void;
  /** Sends a 101 for WebSocket and hands over the client's socket, unless the client has left. */
  switchProtocols(head: ResponseHead): Socket | undefined;
}

export type ExchangeHandler = (exchange: Exchange) => void;
