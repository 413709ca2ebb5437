import type { Socket } from 'node:net';
import type { HeaderList } from './headers.ts';
import type { BodySink, RequestHead, ResponseHead } from './message.ts';

/** The two ends of a client's connection. */
export interface Peer {
  readonly scheme: 'http' | 'https';
  readonly remoteAddress: string;
  /** 0 where a proxy in front gave an address without one. */
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  readonly tls: PeerTls | undefined;
  /** @internal Absent where there is no socket. */
  readonly connection?: ConnectionFacts;
}

/** The same connection, taken to come from another client. */
export function withClient(peer: Peer, remoteAddress: string, remotePort: number): Peer {
  const { scheme, localAddress, localPort, tls, connection } = peer;
  return { scheme, remoteAddress, remotePort, localAddress, localPort, tls, connection };
}

export interface ConnectionFacts {
  /** Counts from 1 in each process. */
  readonly serial: number;
  /** By `performance.now()`. */
  readonly openedAt: number;
  requests: number;
}

/** A certificate in the spellings of nginx's variables, all of them ASCII. */
export interface CertificateFields {
  readonly pem: string;
  readonly subject: string;
  readonly issuer: string;
  readonly legacySubject: string;
  readonly legacyIssuer: string;
  readonly validFrom: string;
  readonly validTo: string;
}

export interface PeerTls {
  readonly serverName: string;
  readonly protocol: string;
  /** @internal */
  readonly cipher?: string;
  /** @internal */
  readonly alpnProtocol?: string;
  /** @internal */
  readonly isResumed?: boolean;
  /** The client's certificate, if it was verified, and the authority that vouches for it. */
  readonly client:
    | {
        readonly ca: string;
        readonly subject: string;
        readonly serial: string;
        readonly fingerprint: string;
        /** @internal */
        readonly fields: () => CertificateFields;
      }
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
  /** Sends a 101 and hands over the client's socket, unless the client has left. */
  switchProtocols(head: ResponseHead): Socket | undefined;
}

export type ExchangeHandler = (exchange: Exchange) => void;
