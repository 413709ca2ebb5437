import { connect, type Socket, type TcpNetConnectOpts } from 'node:net';
import { connect as connectTls, TLSSocket } from 'node:tls';
import { Deadline } from '../base/clock.ts';
import { processThisTurn } from '../base/turn.ts';
import { BodyDecoder } from '../http/body-decoder.ts';
import { type ParsedResponse, parseResponseHead } from '../http/head-parser.ts';
import type { HeaderList } from '../http/headers.ts';
import { CHUNKED, ProtocolError, statusAllowsBody } from '../http/message.ts';
import { surviveFailedWrites } from '../http/sockets.ts';
import { WriteBuffer } from '../http/write-buffer.ts';
import type { NodeFailure } from '../sdk/request-context.ts';
import {
  currentTimeout,
  type Destination,
  type OutgoingRequest,
  type ResponseListener,
  type Timeouts,
  tlsOptions,
  type UpstreamChannel,
} from './channel.ts';
import { failureOf, timedOut, unreadable, wasReset } from './failure.ts';
import { park, parked, readBuffer, unpark } from './read-buffers.ts';
import { http1Head } from './request-head.ts';
import { grants } from './upgrade.ts';

const SINGLE_WRITE_BYTES = 8 * 1024;
const NOTHING = Buffer.alloc(0);

/** Where a connection goes between requests. */
export interface ConnectionHome {
  release(connection: UpstreamConnection): void;
  forget(connection: UpstreamConnection): void;
}

/** One HTTP/1.1 connection to an upstream node, carrying one request at a time. */
export class UpstreamConnection implements UpstreamChannel {
  requestsServed = 0;
  bytesReceived = 0;
  /** How long the upstream said that it keeps an idle connection. */
  announcedIdleMs = Number.POSITIVE_INFINITY;
  readonly #socket: Socket;
  readonly #writeBuffer: WriteBuffer;
  readonly #home: ConnectionHome;
  readonly #body = new BodyDecoder();
  readonly #deadline = new Deadline(() => this.#fail(timedOut(this.#timeouts, this.#connected, this.congested)));
  #listener: ResponseListener | undefined = undefined;
  #timeouts: Timeouts | undefined = undefined;
  #leftover: Buffer | undefined = undefined;
  #parkedStart = 0;
  #parkedEnd = 0;
  #connected = false;
  #broken = false;
  #survivesWrites = false;
  #writeError: Error | undefined = undefined;
  #paused = false;
  #writesBefore = 0;
  #bytesBefore = 0;
  #isHead = false;
  #asked: OutgoingRequest['connection'] = undefined;
  #chunked = false;
  #requestEnded = false;
  #heardBack = false;
  #inBody = false;
  #reusable = false;

  /** One that may be upgraded is read as an ordinary stream, so that it can be handed over as one. */
  constructor({ address, tls, serverName }: Destination, home: ConnectionHome, upgradable = false) {
    const options: TcpNetConnectOpts = upgradable
      ? { ...address, allowHalfOpen: true }
      : { ...address, onread: { buffer: readBuffer, callback: (size) => this.#onRead(size) } };
    const socket = tls ? connectTls({ ...options, ...tlsOptions(tls, serverName) }) : connect(options);
    if (upgradable) socket.on('data', this.#onStreamData);
    socket.setNoDelay(true);
    socket.once(tls ? 'secureConnect' : 'connect', () => this.#onConnect());
    socket.on('drain', () => this.#onDrain());
    socket.on('end', this.#onEnd);
    socket.on('error', (error) => this.#onError(error));
    this.#socket = socket;
    this.#writeBuffer = new WriteBuffer(socket);
    this.#home = home;
  }

  get congested(): boolean {
    return this.#writeBuffer.congested;
  }

  get bytesSent(): number {
    return this.#writeBuffer.bytes - this.#bytesBefore;
  }

  get wasPooled(): boolean {
    return this.requestsServed > 0;
  }

  assign(listener: ResponseListener, timeouts: Timeouts): void {
    this.#listener = listener;
    this.#timeouts = timeouts;
    this.#writesBefore = this.#writeBuffer.writes;
    this.#bytesBefore = this.#writeBuffer.bytes;
    this.bytesReceived = 0;
    this.#requestEnded = this.#heardBack = this.#inBody = false;
    if (this.#connected) listener.onConnected();
    else this.#deadline.set(timeouts.connectMs);
  }

  sendHead(request: OutgoingRequest): void {
    this.#isHead = request.method === 'HEAD';
    this.#chunked = request.bodyLength === CHUNKED;
    this.#asked = request.connection;
    // An upstream may refuse an upload and close while it is still being sent.
    if ((this.#chunked || request.bodyLength > SINGLE_WRITE_BYTES) && !this.#survivesWrites) {
      this.#survivesWrites = true;
      surviveFailedWrites(this.#socket, (error) => {
        this.#broken = true;
        this.#writeError = error;
      });
    }
    this.#writeBuffer.writeText(http1Head(request));
    this.#deadline.clear();
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    if (this.#chunked) this.#writeBuffer.writeChunk(buffer, start, end);
    else this.#writeBuffer.writeBytes(buffer, start, end);
    this.#restartDeadline();
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    if (this.#chunked) this.#writeBuffer.writeLastChunk(trailers);
    this.#requestEnded = true;
    this.#restartDeadline();
  }

  setPaused(paused: boolean): void {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket.pause();
    else this.#socket.resume();
    this.#restartDeadline();
  }

  idleFor(ms: number): void {
    this.#deadline.set(ms);
  }

  destroy(): void {
    this.#home.forget(this);
    this.#listener = undefined;
    this.#deadline.dispose();
    this.#socket.destroy();
  }

  processInput(): void {
    if (this.#parkedEnd > 0) this.#consume(parked, this.#parkedStart, this.#takeParked());
  }

  #onConnect(): void {
    this.#connected = true;
    this.#listener?.onConnected();
  }

  #onDrain(): void {
    this.#restartDeadline();
    this.#listener?.onUpstreamDrain();
  }

  #onRead(size: number): boolean {
    if (this.#listener === undefined) {
      // Bytes that no request asked for would be taken for the next response.
      this.destroy();
      return true;
    }
    this.#heardBack = true;
    this.bytesReceived += size;
    const earlier = this.#parkedEnd > 0 ? parked.subarray(this.#parkedStart, this.#takeParked()) : this.#leftover;
    this.#leftover = undefined;
    if (earlier) {
      this.#consume(Buffer.concat([earlier, readBuffer.subarray(0, size)]), 0, earlier.length + size);
      return true;
    }
    this.#parkedStart = park(size);
    if (this.#parkedStart < 0) this.#consume(readBuffer, 0, size);
    else {
      this.#parkedEnd = this.#parkedStart + size;
      processThisTurn(this);
    }
    return true;
  }

  readonly #onStreamData = (data: Buffer): void => {
    const whole = this.#leftover ? Buffer.concat([this.#leftover, data]) : data;
    this.#leftover = undefined;
    this.#heardBack = true;
    this.bytesReceived += data.length;
    this.#consume(whole, 0, whole.length);
  };

  /** Returns where the parked read ends. Its bytes last until the next read of any connection. */
  #takeParked(): number {
    const end = this.#parkedEnd;
    this.#parkedEnd = 0;
    unpark();
    return end;
  }

  #consume(buffer: Buffer, start: number, end: number): void {
    try {
      if (this.#listener) this.#parse(this.#listener, buffer, start, end);
    } catch (error) {
      this.#fail(unreadable(error));
    }
  }

  #parse(listener: ResponseListener, buffer: Buffer, start: number, end: number): void {
    let at = start;
    while (!this.#inBody && this.#listener === listener) {
      const head = parseResponseHead(buffer, at, end);
      if (head === undefined) break;
      at += head.size;
      if (head.status === 101) this.#upgrade(listener, head, buffer.subarray(at, end));
      else if (head.status < 200) listener.onInterim(head);
      else this.#beginResponse(listener, head);
    }
    if (this.#inBody && this.#listener === listener) at = this.#body.decode(buffer, at, end, listener);
    if (this.#listener !== listener) return;
    if (this.#inBody && this.#body.done) {
      this.#complete(listener, at === end);
      return;
    }
    if (at < end) this.#leftover = Buffer.from(buffer.subarray(at, end));
    this.#restartDeadline();
  }

  #upgrade(listener: ResponseListener, head: ParsedResponse, rest: Buffer): void {
    if (!grants(head, this.#asked)) throw new ProtocolError(502, 'it switches protocols unasked');
    if (!this.#requestEnded) throw new ProtocolError(502, 'it switches protocols before the end of the request');
    this.#writeBuffer.flush();
    this.#listener = undefined;
    this.#deadline.dispose();
    this.#socket.off('data', this.#onStreamData).off('end', this.#onEnd).pause().unshift(rest);
    listener.onUpgrade(head, this.#socket);
  }

  #beginResponse(listener: ResponseListener, head: ParsedResponse): void {
    const { status, bodyLength } = head;
    const bodiless = this.#isHead || !statusAllowsBody(status);
    const mayYetSendBody = status === 204 && (bodyLength > 0 || bodyLength === CHUNKED);
    this.#body.begin(bodiless ? 0 : bodyLength);
    this.#inBody = true;
    this.#reusable = head.keepAlive && this.#asked === undefined && !this.#body.endsOnClose && !mayYetSendBody;
    if (this.requestsServed === 0) {
      const seconds = /\btimeout=(\d+)/i.exec(head.headers.get('keep-alive') ?? '')?.[1];
      if (seconds !== undefined) this.announcedIdleMs = Number(seconds) * 1000;
    }
    listener.onResponse(head);
  }

  #complete(listener: ResponseListener, nothingFollows: boolean): void {
    const { trailers } = this.#body;
    this.requestsServed++;
    if (this.#reusable && !this.#broken && nothingFollows && this.#requestEnded && this.#socket.writableLength === 0) {
      this.setPaused(false);
      this.#listener = undefined;
      this.#home.release(this);
    } else this.destroy();
    // Last, because the client's next request may take this connection at once.
    listener.onBodyEnd(trailers);
  }

  readonly #onEnd = (): void => {
    this.#broken = true;
    this.processInput();
    const listener = this.#listener;
    if (listener !== undefined && this.#inBody && this.#body.endsOnClose) this.#completeUnlessReset(listener);
    else
      this.#fail(wasReset(`the connection closed ${this.#heardBack ? 'in the middle of the' : 'without a'} response`));
  };

  /** A reset that arrives together with the last data is reported as an ordinary end. Only a write shows it. */
  #completeUnlessReset(listener: ResponseListener): void {
    const settle = (error?: Error | null): void => {
      if (this.#listener !== listener) return;
      if (error ?? this.#writeError) this.#fail(wasReset('the connection was reset in the middle of the response'));
      else this.#complete(listener, false);
    };
    if (this.#socket.writableLength > 0) settle();
    else this.#socket.write(NOTHING, settle);
  }

  #onError(error: Error): void {
    this.#broken = true;
    this.processInput();
    this.#fail(failureOf(error, !this.#connected && this.#socket instanceof TLSSocket));
  }

  #restartDeadline(): void {
    if (this.#listener === undefined) return;
    this.#deadline.set(currentTimeout(this.#timeouts as Timeouts, this.#paused, this.congested, this.#requestEnded));
  }

  #fail(failure: NodeFailure): void {
    const listener = this.#listener;
    const stage = this.#heardBack ? 'response' : this.#writeBuffer.writes > this.#writesBefore ? 'send' : 'connect';
    this.destroy();
    listener?.onFailure({ ...failure, stage });
  }
}
