import type { HeaderList } from './headers.ts';

// A body's length in bytes, or one of these.
/** The message has no framing header. For a request, that means no body. */
export const UNFRAMED = -1;
export const CHUNKED = -2;

/** A valid value of that header, short enough to be exact as a number. */
export const CONTENT_LENGTH = /^\d{1,15}$/;

export interface RequestHead {
  readonly method: string;
  /** The path and query as sent. An absolute URL is reduced to them. */
  readonly target: string;
  /** The host and port asked for; empty if an HTTP/1.0 client named none. */
  readonly authority: string;
  readonly version: '1.0' | '1.1' | '2.0';
  readonly headers: HeaderList;
  readonly bodyLength: number;
}

export interface ResponseHead {
  status: number;
  reason: string;
  readonly headers: HeaderList;
  /** What the headers declare, even where the status or method rules a body out. */
  bodyLength: number;
}

export interface BodySink {
  /** The bytes are only lent: copy what must outlive the call. */
  onBodyData(buffer: Buffer, start: number, end: number): void;
  onBodyEnd(trailers: HeaderList | undefined): void;
}

/** A message that breaks HTTP or a limit. `status` is the answer that a client gets for it. */
export class ProtocolError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function hasBody({ bodyLength }: Pick<RequestHead, 'bodyLength'>): boolean {
  return bodyLength > 0 || bodyLength === CHUNKED;
}

export function statusAllowsBody(status: number): boolean {
  return status >= 200 && status !== 204 && status !== 304;
}

/** Throws ProtocolError for a method that is never served. */
export function checkMethod(method: string): void {
  if (method === 'CONNECT' || method === 'TRACE') throw new ProtocolError(405, `${method} is not served`);
  // Some servers take `delete` for DELETE, which a rule on the method would have missed.
  if (method !== method.toUpperCase()) throw new ProtocolError(400, 'a method is written in capitals');
}
