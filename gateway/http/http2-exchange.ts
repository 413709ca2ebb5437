import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { Deadline } from '../base/clock.ts';
import type { ConnectionOptions } from './client-connection.ts';
import type { Exchange, ExchangeObserver, Peer } from './exchange.ts';
import { ANY_ROLE, FRAMING_ROLES, Role } from './header-roles.ts';
import type { HeaderList } from './headers.ts';
import { fromHttp2Headers, toHttp2Headers } from './http2-headers.ts';
import { type BodySink, hasBody, type RequestHead, type ResponseHead, statusAllowsBody } from './message.ts';
import { errorReply, sendReply } from './reply.ts';

const LINGER_MS = 5000;

/** One stream of an HTTP/2 client. */
export class Http2Exchange implements Exchange {
  readonly head: RequestHead;
  readonly peer: Peer;
  observer: ExchangeObserver | undefined = undefined;
  responseStarted = false;
  finished = false;
  bodyBytesSent = 0;
  maxBodyBytes: number;
  #headBytesSent = 0;
  #lingeredMs = 0;
  #bodyBytesReceived = 0;
  readonly #stream: ServerHttp2Stream;
  readonly #options: ConnectionOptions;
  readonly #deadline = new Deadline(() => this.#onTimeout());
  #awaitsBody = false;
  #bodyPaused = false;
  #trailers: HeaderList | undefined = undefined;

  constructor(stream: ServerHttp2Stream, head: RequestHead, peer: Peer, options: ConnectionOptions) {
    this.#stream = stream;
    this.#options = options;
    this.maxBodyBytes = options.limits.maxBodyBytes;
    this.head = head;
    this.peer = peer;
    stream.on('drain', () => {
      this.#restartDeadline();
      if (!this.finished) this.observer?.onClientDrain();
    });
    stream.on('aborted', () => {
      this.#abandon(499);
      this.#letGoSoon();
    });
    stream.on('close', () => {
      this.#deadline.dispose();
      this.#abandon(499);
      // Node may keep a closed stream until a full collection. The rest of the request need not stay with it.
      this.observer = undefined;
    });
  }

  get bytesReceived(): number {
    const { method, target, headers } = this.head;
    return method.length + target.length + headers.serialise(0).length + this.#bodyBytesReceived;
  }

  get bytesSent(): number {
    return this.#headBytesSent + this.bodyBytesSent;
  }

  /** Answers a request that breaks a rule or a limit, unless a response has begun. */
  refuse(status: number, cause: string): void {
    const { observer } = this;
    this.observer = undefined;
    this.#options.log.warn('refused a request', { status, cause, client: this.peer.remoteAddress });
    if (this.responseStarted) this.abort();
    else sendReply(this, { ...errorReply(status, cause), headers: { Server: this.#options.serverHeader.value } });
    observer?.onClientAbort(status);
  }

  readBody(sink: BodySink): void {
    if (this.finished) return;
    if (!hasBody(this.head)) {
      sink.onBodyEnd(undefined);
      return;
    }
    const stream = this.#stream;
    const refuse = (): void => this.refuse(413, `the body is over ${this.maxBodyBytes} bytes`);
    if (this.head.bodyLength > this.maxBodyBytes) {
      refuse();
      return;
    }
    let trailers: HeaderList | undefined;
    if (this.head.headers.sawRole(Role.expect) && this.#isOpen) stream.additionalHeaders({ ':status': 100 });
    stream.on('trailers', (headers: IncomingHttpHeaders) => {
      trailers = fromHttp2Headers(headers);
    });
    stream.on('data', (data: Buffer) => {
      if (this.finished) return;
      this.#bodyBytesReceived += data.length;
      if (this.#bodyBytesReceived > this.maxBodyBytes) refuse();
      else sink.onBodyData(data, 0, data.length);
      this.#restartDeadline();
    });
    stream.on('end', () => {
      this.#awaitsBody = false;
      this.#restartDeadline();
      // Node also ends the readable side of a stream that was reset.
      if (!this.finished && !stream.closed) sink.onBodyEnd(trailers);
    });
    this.#awaitsBody = true;
    this.#restartDeadline();
  }

  pauseBody(): void {
    this.#setBodyPaused(true);
  }

  resumeBody(): void {
    this.#setBodyPaused(false);
  }

  sendInterim({ status, headers }: ResponseHead): void {
    if (!this.#isOpen || this.responseStarted) return;
    this.#stream.additionalHeaders({ ...toHttp2Headers(headers, FRAMING_ROLES), ':status': status });
  }

  sendHead({ status, headers, bodyLength }: ResponseHead): void {
    if (!this.#isOpen) return;
    this.responseStarted = true;
    const endStream = bodyLength === 0 || this.head.method === 'HEAD' || !statusAllowsBody(status) || status === 205;
    const fields = toHttp2Headers(headers, FRAMING_ROLES);
    this.#headBytesSent = headers.serialise(FRAMING_ROLES).length;
    // A gRPC status in the head is a whole response, and clients would show a length among its metadata.
    if (bodyLength >= 0 && status !== 204 && !('grpc-status' in fields)) fields['content-length'] = bodyLength;
    // HTTP/1.1 has room for statuses that Node's HTTP/2 refuses.
    fields[':status'] = status > 599 ? 502 : status;
    const waitForTrailers = !endStream && bodyLength < 0;
    const stream = this.#stream;
    if (waitForTrailers) stream.on('wantTrailers', () => stream.sendTrailers(toHttp2Headers(this.#trailers, ANY_ROLE)));
    stream.respond(fields, { endStream, waitForTrailers });
  }

  write(buffer: Buffer, start: number, end: number): boolean {
    if (!this.#isOpen || this.#stream.writableEnded) return true;
    this.bodyBytesSent += end - start;
    if (this.#stream.write(Buffer.from(buffer.subarray(start, end)))) return true;
    this.#restartDeadline();
    return false;
  }

  end(trailers?: HeaderList): void {
    if (this.finished) return;
    this.finished = true;
    this.#trailers = trailers;
    this.#deadline.set(this.#options.limits.sendTimeoutMs);
    // What is left of the request is skipped for a while, so that a reset cannot overtake the response.
    const stream = this.#stream;
    // Not as the callback of `end`: Node makes an Error, with its stack, for one that a closing stream still holds.
    if (stream.writableFinished) this.#deadline.set(LINGER_MS);
    else if (!stream.endAfterHeaders) stream.once('finish', () => this.#deadline.set(LINGER_MS));
    if (!stream.writableEnded) stream.end();
    // With nothing to skip, `resume` would cost that Error too. But Node resets a stream that is neither resumed nor
    // paused, even while its last frame waits for the window. Paused, it emits `end` when it has closed.
    if (stream.endAfterHeaders) stream.pause().on('end', () => this.#letGoSoon());
    else stream.resume();
  }

  abort(): void {
    this.finished = true;
    // Unlike `close`, this resets without first ending the body.
    this.#stream.destroy(new Error('the response was cut short'));
  }

  switchProtocols(): undefined {
    return undefined;
  }

  get #isOpen(): boolean {
    return !this.finished && !this.#stream.closed && !this.#stream.destroyed;
  }

  #setBodyPaused(paused: boolean): void {
    this.#bodyPaused = paused;
    if (this.finished || !this.#awaitsBody) return;
    this.#stream[paused ? 'pause' : 'resume']();
    this.#restartDeadline();
  }

  #restartDeadline(): void {
    if (this.finished) return;
    const { sendTimeoutMs, bodyTimeoutMs } = this.#options.limits;
    // Once a response flows, a silent request is no stall: that is how a gRPC stream idles.
    const awaitsBody = this.#awaitsBody && !this.#bodyPaused && !this.responseStarted;
    this.#deadline.set(this.#stream.writableNeedDrain ? sendTimeoutMs : awaitsBody ? bodyTimeoutMs : undefined);
  }

  /** After a reset with NO_ERROR, Node before 24 keeps a stream for writes that can never finish. */
  #letGoSoon(): void {
    this.#deadline.set(0);
  }

  #onTimeout(): void {
    const stream = this.#stream;
    if (stream.closed) stream.destroy();
    else if (this.finished && stream.writableFinished) this.#endLinger();
    else if (!this.responseStarted) this.refuse(408, 'the body stopped arriving');
    else if (this.finished || stream.writableNeedDrain) {
      this.#abandon(499);
      this.abort();
    }
  }

  /** Node calls a stream finished while its last frame still waits for the window. A reset would overtake that. */
  #endLinger(): void {
    const stream = this.#stream;
    this.#lingeredMs += LINGER_MS;
    if (stream.state.localClose) stream.close(constants.NGHTTP2_NO_ERROR);
    else if (this.#lingeredMs < this.#options.limits.sendTimeoutMs) this.#deadline.set(LINGER_MS);
    else this.abort();
  }

  #abandon(status: number): void {
    if (this.finished) return;
    this.finished = true;
    this.observer?.onClientAbort(status);
  }
}
