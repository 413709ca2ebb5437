import type { Socket } from 'node:net';
import type { Exchange, ExchangeObserver, Peer } from './exchange.ts';
import type { ParsedRequest } from './head-parser.ts';
import { Role } from './header-roles.ts';
import { HeaderList } from './headers.ts';
import { type BodySink, CHUNKED, hasBody, type ResponseHead, UNFRAMED } from './message.ts';
import type { ResponseWriter } from './response-writer.ts';
import type { WriteBuffer } from './write-buffer.ts';

/** An unread body up to this size is skipped to keep the connection; after a larger one it closes. */
const MAX_SKIPPED_BODY = 64 * 1024;
const CONTINUE: ResponseHead = { status: 100, reason: 'Continue', headers: new HeaderList(), bodyLength: UNFRAMED };

/** What an exchange needs from its connection. */
export interface Http1Transport {
  readonly peer: Peer;
  readonly writeBuffer: WriteBuffer;
  readonly writer: ResponseWriter;
  readonly keepsAlive: boolean;
  readonly draining: boolean;
  /** The exchange's state has changed: read on if possible, and set the right timeout. */
  advance(): void;
  cutShort(): void;
  /** Stops speaking HTTP, and gives up the socket with its unread input. */
  detach(): Socket;
}

export class Http1Exchange implements Exchange {
  readonly head: ParsedRequest;
  readonly peer: Peer;
  observer: ExchangeObserver | undefined = undefined;
  responseStarted = false;
  finished = false;
  keepAlive = false;
  sink: BodySink | undefined = undefined;
  bodyPaused = false;
  bytesReceived: number;
  maxBodyBytes: number;
  readonly #transport: Http1Transport;
  /** The write buffer's count before this response, and before its body. */
  readonly #responseAt: number;
  #bodyAt = -1;

  constructor(head: ParsedRequest, transport: Http1Transport, maxBodyBytes: number) {
    this.maxBodyBytes = maxBodyBytes;
    this.head = head;
    this.peer = transport.peer;
    this.#transport = transport;
    this.bytesReceived = head.size;
    this.#responseAt = transport.writeBuffer.bytes;
  }

  get bytesSent(): number {
    return this.#transport.writeBuffer.bytes - this.#responseAt;
  }

  get bodyBytesSent(): number {
    return this.#bodyAt < 0 ? 0 : this.#transport.writeBuffer.bytes - this.#bodyAt;
  }

  readBody(sink: BodySink): void {
    if (this.finished) return;
    if (this.#expectsContinue && this.head.bodyLength <= this.maxBodyBytes) this.sendInterim(CONTINUE);
    this.sink = sink;
    if (hasBody(this.head)) this.#transport.advance();
    else sink.onBodyEnd(undefined);
  }

  pauseBody(): void {
    this.bodyPaused = true;
  }

  resumeBody(): void {
    if (this.finished || !this.bodyPaused) return;
    this.bodyPaused = false;
    this.#transport.advance();
  }

  sendInterim(head: ResponseHead): void {
    const { writeBuffer, writer } = this.#transport;
    // Interim responses are hints; they are dropped rather than queued without bound.
    if (this.finished || this.responseStarted || this.head.version !== '1.1') return;
    if (head === CONTINUE || !writeBuffer.congested) writer.writeInterim(head);
  }

  sendHead(head: ResponseHead): void {
    if (this.finished) return;
    this.responseStarted = true;
    const { keepsAlive, draining } = this.#transport;
    const mayStayOpen = this.head.keepAlive && keepsAlive && !draining && !this.#leavesBodyInTheWay;
    this.keepAlive = this.#transport.writer.writeHead(head, this.head, mayStayOpen);
    this.#bodyAt = this.#transport.writeBuffer.bytes;
  }

  write(buffer: Buffer, start: number, end: number): boolean {
    if (this.finished) return true;
    const transport = this.#transport;
    transport.writer.writeData(buffer, start, end);
    if (!transport.writeBuffer.congested) return true;
    transport.advance();
    return false;
  }

  end(trailers?: HeaderList): void {
    if (this.finished) return;
    this.finished = true;
    this.#transport.writer.writeEnd(trailers);
    this.#transport.advance();
  }

  abort(): void {
    if (this.finished) return;
    this.finished = true;
    this.#transport.cutShort();
  }

  switchProtocols(head: ResponseHead): Socket | undefined {
    if (this.finished) return undefined;
    this.finished = this.responseStarted = true;
    const protocol = head.headers.get('upgrade') ?? head.headers.asReceived().get('upgrade');
    this.#transport.writer.writeInterim(head, `Connection: upgrade\r\nUpgrade: ${protocol}\r\n`);
    return this.#transport.detach();
  }

  get #expectsContinue(): boolean {
    return this.head.headers.sawRole(Role.expect) && hasBody(this.head);
  }

  get #leavesBodyInTheWay(): boolean {
    const { bodyLength } = this.head;
    if (this.sink !== undefined) return false;
    return bodyLength === CHUNKED || bodyLength > MAX_SKIPPED_BODY || this.#expectsContinue;
  }
}
