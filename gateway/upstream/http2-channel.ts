import { type ClientHttp2Stream, constants, type IncomingHttpHeaders } from 'node:http2';
import { Deadline } from '../base/clock.ts';
import { ANY_ROLE } from '../http/header-roles.ts';
import type { HeaderList } from '../http/headers.ts';
import { fromHttp2Headers, toHttp2Headers } from '../http/http2-headers.ts';
import { CHUNKED, hasBody, type ResponseHead } from '../http/message.ts';
import { reasonPhrase } from '../http/reply.ts';
import type { NodeFailure } from '../sdk/request-context.ts';
import {
  currentTimeout,
  type OutgoingRequest,
  type ResponseListener,
  type Timeouts,
  type UpstreamChannel,
} from './channel.ts';
import { failureOf, timedOut, wasReset } from './failure.ts';
import type { SharedSession } from './http2-sessions.ts';
import { http2Head } from './request-head.ts';

const STREAM_RESET = wasReset('the stream was reset');

/** One request as a stream of a shared HTTP/2 connection: how gRPC upstreams are reached. */
export class Http2Channel implements UpstreamChannel {
  readonly wasPooled: boolean;
  bytesSent = 0;
  bytesReceived = 0;
  readonly #shared: SharedSession;
  readonly #deadline = new Deadline(() =>
    this.#fail(timedOut(this.#timeouts, this.#stream !== undefined, this.congested)),
  );
  readonly #cancel = new AbortController();
  #listener: ResponseListener | undefined;
  #timeouts: Timeouts | undefined;
  #stream: ClientHttp2Stream | undefined;
  #requestTrailers: HeaderList | undefined;
  #responseTrailers: HeaderList | undefined;
  #requestEnded = false;
  #heardBack = false;
  #paused = false;

  constructor(shared: SharedSession) {
    this.#shared = shared;
    this.wasPooled = !shared.session.connecting;
  }

  get congested(): boolean {
    return this.#stream?.writableNeedDrain ?? false;
  }

  assign(listener: ResponseListener, timeouts: Timeouts): void {
    this.#listener = listener;
    this.#timeouts = timeouts;
    if (this.wasPooled) {
      listener.onConnected();
      return;
    }
    this.#deadline.set(timeouts.connectMs);
    this.#shared.session.on('connect', this.#onConnect).on('error', this.#onError);
  }

  sendHead(request: OutgoingRequest): void {
    let stream: ClientHttp2Stream;
    try {
      // Aborting resets the stream at once. Closing it would first end the body, as if it were whole.
      const options = {
        endStream: !hasBody(request),
        waitForTrailers: request.bodyLength === CHUNKED,
        signal: this.#cancel.signal,
      };
      stream = this.#shared.session.request(http2Head(request), options);
    } catch (error) {
      // Reported later, since the caller is in the middle of sending.
      queueMicrotask(() => this.#onError(error));
      return;
    }
    this.#stream = stream;
    this.#deadline.clear();
    stream.on('headers', (headers) => this.#listener?.onInterim(responseHead(headers, 0)));
    stream.on('response', (headers, flags) => {
      this.#heardBack = true;
      this.#restartDeadline();
      this.#listener?.onResponse(responseHead(headers, flags));
    });
    stream.on('data', (data: Buffer) => {
      this.bytesReceived += data.length;
      this.#restartDeadline();
      this.#listener?.onBodyData(data, 0, data.length);
    });
    stream.on('trailers', (trailers) => {
      this.#responseTrailers = fromHttp2Headers(trailers);
    });
    stream.on('wantTrailers', () => stream.sendTrailers(toHttp2Headers(this.#requestTrailers, ANY_ROLE)));
    stream.on('drain', () => {
      this.#restartDeadline();
      this.#listener?.onUpstreamDrain();
    });
    stream.on('end', () => this.#onEnd(stream));
    stream.on('error', this.#onError);
    stream.on('close', () => this.#fail(STREAM_RESET));
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    this.bytesSent += end - start;
    if (this.#stream?.writable) this.#stream.write(Buffer.from(buffer.subarray(start, end)));
    this.#restartDeadline();
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#requestTrailers = trailers;
    this.#requestEnded = true;
    this.#stream?.end();
    this.#restartDeadline();
  }

  setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#stream?.[paused ? 'pause' : 'resume']();
    this.#restartDeadline();
  }

  destroy(): void {
    if (this.#listener === undefined) return;
    this.#listener = undefined;
    this.#deadline.dispose();
    if (this.#stream && !this.#stream.closed && !(this.#requestEnded && this.#stream.readableEnded))
      this.#cancel.abort();
    else this.#stream?.resume();
    this.#shared.session.off('connect', this.#onConnect).off('error', this.#onError);
    this.#shared.release();
  }

  readonly #onConnect = (): void => this.#listener?.onConnected();

  readonly #onError = (error: unknown): void =>
    this.#fail(failureOf(error, this.#shared.isTls && !this.wasPooled && !this.#stream));

  #onEnd(stream: ClientHttp2Stream): void {
    // Node also ends the readable side of a stream that was reset, or whose connection was lost.
    if (
      !this.#heardBack ||
      (!this.#responseTrailers && (stream.rstCode ?? constants.NGHTTP2_NO_ERROR) !== constants.NGHTTP2_NO_ERROR)
    ) {
      this.#fail(STREAM_RESET);
      return;
    }
    const listener = this.#listener;
    this.destroy();
    listener?.onBodyEnd(this.#responseTrailers);
  }

  #restartDeadline(): void {
    this.#deadline.set(currentTimeout(this.#timeouts as Timeouts, this.#paused, this.congested, this.#requestEnded));
  }

  #fail(failure: NodeFailure): void {
    const listener = this.#listener;
    const unprocessed = this.#stream === undefined || this.#stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
    this.destroy();
    // A connection that went silent may be dead; its other streams finish, and new ones go elsewhere.
    if (failure.timeout) this.#shared.session.close();
    listener?.onFailure({ ...failure, stage: this.#heardBack ? 'response' : unprocessed ? 'connect' : 'send' });
  }
}

function responseHead(headers: IncomingHttpHeaders, flags: number): ResponseHead {
  const status = Number(headers[':status']);
  // Without a length, the client's side can carry trailers.
  const bodyLength = flags & constants.NGHTTP2_FLAG_END_STREAM ? Number(headers['content-length'] ?? 0) : CHUNKED;
  return { status, reason: reasonPhrase(status), headers: fromHttp2Headers(headers), bodyLength };
}
