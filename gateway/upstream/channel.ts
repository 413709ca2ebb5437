// What the forwarder needs from a way to an upstream, be it an HTTP/1.1 connection or an HTTP/2 stream.

import { isIP, type Socket } from 'node:net';
import type { ConnectionOptions, SecureContext } from 'node:tls';
import type { Address } from '../../src/address.ts';
import type { HeaderList } from '../http/headers.ts';
import type { BodySink, ResponseHead } from '../http/message.ts';
import type { NodeFailure } from '../sdk/request-context.ts';
import type { ConnectionWish } from './upgrade.ts';

export interface Timeouts {
  readonly connectMs: number;
  /** For an upstream that has stopped reading. */
  readonly sendMs: number;
  /** Between two reads of a response. */
  readonly readMs: number;
}

export interface UpstreamTls {
  readonly context: SecureContext;
  readonly verify: boolean;
}

export interface Destination {
  readonly address: Address;
  readonly tls: UpstreamTls | undefined;
  readonly serverName: string;
}

export interface OutgoingRequest {
  readonly method: string;
  readonly target: string;
  readonly host: string;
  readonly headers: HeaderList;
  readonly clientAddress: string;
  readonly forwardedFor: string;
  readonly bodyLength: number;
  readonly connection: ConnectionWish;
}

export interface UpstreamFailure extends NodeFailure {
  /** `connect`: nothing of the request was sent. `send`: nothing has come back. `response`: something has. */
  readonly stage: 'connect' | 'send' | 'response';
}

export interface ResponseListener extends BodySink {
  onConnected(): void;
  /** The upstream has caught up after `congested` was true. */
  onUpstreamDrain(): void;
  onInterim(head: ResponseHead): void;
  onResponse(head: ResponseHead): void;
  /** The socket is now the listener's. */
  onUpgrade(head: ResponseHead, socket: Socket): void;
  onFailure(failure: UpstreamFailure): void;
}

/** Takes the request's body as a BodySink. */
export interface UpstreamChannel extends BodySink {
  readonly congested: boolean;
  /** Whether its connection was open before this request, and so may have died unnoticed. */
  readonly wasPooled: boolean;
  /** Of this request so far. Over HTTP/2, only bodies count. */
  readonly bytesSent: number;
  readonly bytesReceived: number;
  /** `onConnected` follows, at once if it is open already. */
  assign(listener: ResponseListener, timeouts: Timeouts): void;
  sendHead(request: OutgoingRequest): void;
  setPaused(paused: boolean): void;
  /** The listener hears nothing more. */
  destroy(): void;
}

export function tlsOptions({ context, verify }: UpstreamTls, serverName: string): ConnectionOptions {
  return {
    secureContext: context,
    rejectUnauthorized: verify,
    servername: (isIP(serverName) === 0 && serverName) || undefined,
  };
}

/** The time to allow a channel that waits on its upstream; nothing while it waits on the client. */
export function currentTimeout(
  timeouts: Timeouts,
  paused: boolean,
  congested: boolean,
  requestEnded: boolean,
): number | undefined {
  if (paused) return undefined;
  return congested ? timeouts.sendMs : requestEnded ? timeouts.readMs : undefined;
}
