import type { Socket } from 'node:net';
import { describeError } from '../../src/errors.ts';
import { Deadline } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import { scheduler } from '../base/overload/scheduler.ts';
import { processThisTurn, turnAgeMs } from '../base/turn.ts';
import { afterAccepts } from './accepts-first.ts';
import { BodyDecoder } from './body-decoder.ts';
import type { ExchangeHandler, Peer } from './exchange.ts';
import { CR, LF } from './field-parser.ts';
import { type ParsedRequest, parseRequestHead } from './head-parser.ts';
import { Role } from './header-roles.ts';
import type { Field } from './headers.ts';
import { Http1Exchange, type Http1Transport } from './http1-exchange.ts';
import { ProtocolError, UNFRAMED } from './message.ts';
import { ReadBuffer } from './read-buffer.ts';
import { encodeReply, errorReply } from './reply.ts';
import { ResponseWriter } from './response-writer.ts';
import { readDirectly, reset } from './sockets.ts';
import { WriteBuffer } from './write-buffer.ts';

export interface ClientLimits {
  /** For the whole of a head. */
  readonly headTimeoutMs: number;
  /** Between two reads of a body. */
  readonly bodyTimeoutMs: number;
  /** For a client that has stopped reading. */
  readonly sendTimeoutMs: number;
  /** Between two requests. */
  readonly idleTimeoutMs: number;
  readonly maxBodyBytes: number;
}

export interface ConnectionOptions {
  readonly handler: ExchangeHandler;
  readonly limits: ClientLimits;
  /** Goes on the refusals that the connection sends itself. */
  readonly serverHeader: Field;
  readonly log: Log;
}

/** Reading stops once this much is waiting for its turn. */
const READ_AHEAD_BYTES = 16 * 1024;
/** In a turn, Node reads each socket up to 32 times. Once the turn is this old, a burst waits. */
const BURST_MS = 1;
/** Closing on unread input sends a reset, which can wipe out the response; so input is skipped for this long. */
const LINGER_MS = 5000;
const PROBE_INTERVAL_MS = 50;
const SILENCE_AFTER_FIN_MS = 500;
const NOTHING = Buffer.alloc(0);
const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');

type Wait = 'nothing' | 'idle' | 'head' | 'body' | 'send' | 'probe' | 'linger';

/** One HTTP/1.x client. Its requests are served one at a time, so pipelined ones are answered in order. */
export class ClientConnection implements Http1Transport {
  readonly peer: Peer;
  readonly writeBuffer: WriteBuffer;
  readonly writer: ResponseWriter;
  readonly keepsAlive: boolean;
  draining = false;
  readonly #socket: Socket;
  readonly #options: ConnectionOptions;
  readonly #readBuffer = new ReadBuffer();
  readonly #body = new BodyDecoder();
  readonly #deadline = new Deadline(() => this.#onTimeout());
  readonly #stopReading: () => void;
  #exchange: Http1Exchange | undefined = undefined;
  #onHttp2: ((socket: Socket) => void) | undefined;
  #bodyBytes = 0;
  #wait: Wait = 'nothing';
  #advancing = false;
  #paused = false;
  #closing = false;
  #isDetached = false;
  #clientFinished = false;
  #leftMidResponse = false;
  #writesAtLastProbe = 0;

  /** `onHttp2` gets the socket of a client that starts with HTTP/2's preface, paused and with nothing read. */
  constructor(socket: Socket, peer: Peer, options: ConnectionOptions, onHttp2?: (socket: Socket) => void) {
    this.#onHttp2 = onHttp2;
    this.#socket = socket;
    this.#options = options;
    this.peer = peer;
    this.keepsAlive = options.limits.idleTimeoutMs > 0;
    this.writeBuffer = new WriteBuffer(socket);
    this.writer = new ResponseWriter(this.writeBuffer);
    this.#stopReading = readDirectly(socket, (data) => this.#onData(data));
    socket.on('end', () => this.#onEnd());
    socket.on('drain', () => this.#onDrain());
    socket.on('close', () => this.#onClose());
    this.#waitFor('head', options.limits.headTimeoutMs);
  }

  /** Closes as soon as no request is in flight. */
  drain(): void {
    this.draining = true;
    if (this.#socket.writableFinished) this.#socket.destroy();
    else this.advance();
  }

  idleMs(now: number): number | undefined {
    const isBetweenRequests = this.#exchange === undefined && this.#readBuffer.size === 0 && !this.#advancing;
    return isBetweenRequests && !this.#closing && this.writeBuffer.isEmpty ? this.#deadline.elapsedMs(now) : undefined;
  }

  advance(): void {
    if (this.#advancing || this.#closing) return;
    this.#advancing = true;
    try {
      while (!this.#closing && this.#step());
    } catch (error) {
      this.#refuse(error instanceof ProtocolError ? error.status : 500, describeError(error));
    } finally {
      this.#advancing = false;
    }
    if (!this.#closing) this.#settle();
  }

  cut(): void {
    reset(this.#socket);
  }

  detach(): Socket {
    const { buffer, offset } = this.#readBuffer;
    this.#closing = this.#isDetached = true;
    this.#deadline.dispose();
    this.#readBuffer.clear();
    this.writeBuffer.flush();
    this.#stopReading();
    this.#socket.pause();
    if (!this.#socket.readableEnded) this.#socket.unshift(buffer.subarray(offset));
    return this.#socket;
  }

  processInput(): void {
    this.advance();
  }

  cutShort(): void {
    if (!this.writer.endsOnClose) {
      this.#close();
    } else {
      this.#closing = true;
      reset(this.#socket);
    }
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    this.#bodyBytes += end - start;
    const exchange = this.#exchange as Http1Exchange;
    checkBodySize(exchange, this.#bodyBytes);
    exchange.bytesReceived += end - start;
    if (!exchange.finished) exchange.sink?.onBodyData(buffer, start, end);
  }

  #onData(data: Buffer): void {
    if (!this.#closing) this.#readBuffer.add(data);
    if (this.#wait === 'body') this.#wait = 'nothing';
    if (this.#readBuffer.size < READ_AHEAD_BYTES && data.length < READ_AHEAD_BYTES) processThisTurn(this);
    // In a burst, waiting for the end of the turn would pile input up.
    else if (turnAgeMs(performance.now()) <= BURST_MS) this.advance();
    else {
      this.#setPaused(true);
      afterAccepts(() => scheduler.defer(this.peer, () => this.#endPause()));
    }
  }

  #endPause(): void {
    if (!this.#closing) this.advance();
    // What comes after the close is skipped, unless the socket is now a tunnel's.
    else if (!this.#isDetached) this.#setPaused(false);
  }

  #onEnd(): void {
    this.#clientFinished = true;
    this.#leftMidResponse = this.#exchange?.responseStarted === true;
    this.advance();
  }

  #onDrain(): void {
    if (this.#wait === 'send') this.#wait = 'nothing';
    if (this.#exchange?.finished === false) this.#exchange.observer?.onClientDrain();
    this.advance();
  }

  #onClose(): void {
    this.#closing = true;
    this.#deadline.dispose();
    this.#abandonExchange(499);
  }

  /** Returns whether it got anywhere. */
  #step(): boolean {
    const exchange = this.#exchange;
    if (exchange === undefined) return this.#readHead();
    if (exchange.finished && !exchange.keepAlive) {
      this.#close();
      return false;
    }
    if (!this.#body.done) return this.#wantsBody(exchange) && this.#readBody(exchange);
    if (!exchange.finished) return false;
    this.#exchange = undefined;
    this.#leftMidResponse = false;
    this.#wait = 'nothing';
    return true;
  }

  #readHead(): boolean {
    if (this.#onHttp2 && this.#mayBeHttp2(this.#onHttp2)) return false;
    const readBuffer = this.#readBuffer;
    // RFC 9112 asks servers to put up with empty lines before a request.
    while (
      readBuffer.size >= 2 &&
      readBuffer.buffer[readBuffer.offset] === CR &&
      readBuffer.buffer[readBuffer.offset + 1] === LF
    ) {
      readBuffer.consumeTo(readBuffer.offset + 2);
    }
    if (readBuffer.size === 0 || this.writeBuffer.congested) return false;
    if (readBuffer.size === 1 && readBuffer.buffer[readBuffer.offset] === CR) return false;
    const head = parseRequestHead(readBuffer.buffer, readBuffer.offset, readBuffer.buffer.length);
    if (head === undefined) return false;
    readBuffer.consumeTo(readBuffer.offset + head.size);
    const exchange = new Http1Exchange(head, this, this.#options.limits.maxBodyBytes);
    this.#exchange = exchange;
    checkExpectation(head);
    this.#bodyBytes = 0;
    this.#body.begin(head.bodyLength === UNFRAMED ? 0 : head.bodyLength);
    this.#options.handler(exchange);
    return true;
  }

  #mayBeHttp2(handOver: (socket: Socket) => void): boolean {
    const { buffer, offset, size } = this.#readBuffer;
    const length = Math.min(size, HTTP2_PREFACE.length);
    if (buffer.compare(HTTP2_PREFACE, 0, length, offset, offset + length) !== 0) this.#onHttp2 = undefined;
    else if (length === HTTP2_PREFACE.length) handOver(this.detach());
    return this.#onHttp2 !== undefined;
  }

  #wantsBody(exchange: Http1Exchange): boolean {
    return exchange.finished || (exchange.sink !== undefined && !exchange.bodyPaused);
  }

  #readBody(exchange: Http1Exchange): boolean {
    if (!exchange.finished) checkBodySize(exchange, exchange.head.bodyLength);
    const readBuffer = this.#readBuffer;
    const start = readBuffer.offset;
    const end = this.#body.decode(readBuffer.buffer, start, readBuffer.buffer.length, this);
    readBuffer.consumeTo(end);
    if (this.#body.done && !exchange.finished) exchange.sink?.onBodyEnd(this.#body.trailers);
    return end > start;
  }

  /** With nothing more to do for now, decides whether to read on and what to wait for. */
  #settle(): void {
    const { limits } = this.#options;
    const exchange = this.#exchange;
    const { congested } = this.writeBuffer;
    const needsInput = exchange === undefined ? !congested : !this.#body.done && this.#wantsBody(exchange);
    this.#setPaused(!needsInput && this.#readBuffer.size >= READ_AHEAD_BYTES);

    if (needsInput && this.#clientFinished) {
      if (exchange === undefined) this.#close();
      else this.#refuse(400, 'the body was cut short');
    } else if (congested) this.#waitFor('send', limits.sendTimeoutMs);
    else if (exchange === undefined) {
      if (this.#readBuffer.size === 0 && this.draining) this.#close();
      else if (this.#readBuffer.size > 0 || this.#wait === 'head') this.#waitFor('head', limits.headTimeoutMs);
      else this.#waitFor('idle', limits.idleTimeoutMs);
    } else if (exchange.finished) this.#waitFor('linger', LINGER_MS);
    else if (needsInput) this.#waitFor('body', limits.bodyTimeoutMs);
    else if (this.#clientFinished) this.#scheduleProbe();
    else {
      this.#wait = 'nothing';
      this.#deadline.clear();
    }
  }

  #setPaused(paused: boolean): void {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket.pause();
    else this.#socket.resume();
  }

  /** Waiting on for the same thing keeps the deadline, so that trickled bytes cannot push it back. */
  #waitFor(wait: Wait, ms: number): void {
    if (wait === this.#wait) return;
    this.#wait = wait;
    this.#deadline.set(ms);
  }

  #onTimeout(): void {
    const wait = this.#wait;
    this.#wait = 'nothing';
    if (wait === 'probe') this.#probe();
    else if (wait === 'body') this.#refuse(408, 'the body stopped arriving');
    else if (wait === 'head' && this.#readBuffer.size > 0) this.#refuse(408, 'the head took too long to arrive');
    else if (wait === 'head' || wait === 'idle') this.#close();
    else if (wait === 'send') this.cut();
    else this.#socket.destroy();
  }

  #scheduleProbe(): void {
    if (this.#wait !== 'probe') this.#writesAtLastProbe = this.writeBuffer.writes;
    this.#waitFor('probe', this.#leftMidResponse ? SILENCE_AFTER_FIN_MS : PROBE_INTERVAL_MS);
  }

  /**
   * A client that has left and one that only finished sending both show as a FIN. Data tells them apart:
   * the first answers with a reset, which fails the next write, even an empty one. Mid-response there is
   * no byte to spare, so there a FIN followed by silence counts as leaving.
   */
  #probe(): void {
    const exchange = this.#exchange;
    if (this.#leftMidResponse && this.writeBuffer.writes === this.#writesAtLastProbe) {
      this.#abandonExchange(499);
      this.cutShort();
      return;
    }
    if (exchange?.responseStarted === false) this.writer.writeFirstByte();
    this.#socket.write(NOTHING);
    this.advance();
  }

  #refuse(status: number, cause: string): void {
    const exchange = this.#exchange;
    this.#options.log.warn('refused a request', { status, cause, client: this.peer.remoteAddress });
    this.#abandonExchange(status);
    if (exchange?.responseStarted) {
      this.cutShort();
      return;
    }
    const { head, body } = encodeReply(errorReply(status, cause));
    head.headers.append(this.#options.serverHeader);
    this.writer.writeHead(head, exchange?.head ?? { method: 'GET', version: '1.1' }, false);
    this.writer.writeData(body, 0, body.length);
    this.#close();
  }

  #abandonExchange(status: number): void {
    const exchange = this.#exchange;
    if (exchange === undefined || exchange.finished) return;
    exchange.finished = true;
    exchange.observer?.onClientAbort(status);
  }

  #close(): void {
    if (this.#closing) return;
    this.#closing = true;
    this.#readBuffer.clear();
    this.#setPaused(false);
    this.writeBuffer.flush();
    this.#waitFor('send', this.#options.limits.sendTimeoutMs);
    this.#socket.end(() => {
      if (this.draining && this.#body.done) this.#socket.destroy();
      else this.#waitFor('linger', LINGER_MS);
    });
  }
}

function checkBodySize({ maxBodyBytes }: Http1Exchange, bytes: number): void {
  if (bytes > maxBodyBytes) throw new ProtocolError(413, `the body is over ${maxBodyBytes} bytes`);
}

function checkExpectation({ headers, version }: ParsedRequest): void {
  const expectation = headers.getByRole(Role.expect);
  if (expectation !== undefined && version === '1.1' && expectation.toLowerCase() !== '100-continue') {
    throw new ProtocolError(417, 'the only expectation served is 100-continue');
  }
}
