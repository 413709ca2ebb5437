import {
  constants,
  createServer,
  type Http2Server,
  type IncomingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Socket } from 'node:net';
import { Deadline } from '../base/clock.ts';
import type { ConnectionOptions } from './client-connection.ts';
import type { Peer } from './exchange.ts';
import { MAX_HEAD_BYTES, MAX_HEADER_COUNT } from './field-parser.ts';
import { HeaderList } from './headers.ts';
import { Http2Exchange } from './http2-exchange.ts';
import { http2RequestHead } from './http2-request.ts';
import { ProtocolError, type RequestHead, UNFRAMED } from './message.ts';

export const MAX_STREAMS = 128;
/** A reset stream frees its place at once, so without this cap a client could start work without bound. */
export const MAX_RESETS = 200;
const RESET_WINDOW_MS = 10_000;
const CLOSE_GRACE_MS = 1000;
const WINDOW_BYTES = 1024 * 1024;
const UNREADABLE: RequestHead = {
  method: 'GET',
  target: '/',
  authority: '',
  version: '2.0',
  headers: new HeaderList(),
  bodyLength: UNFRAMED,
};

let server: Http2Server | undefined;

/** The server never listens; it is how Node makes a session of a socket. */
function sessionOn(socket: Socket): ServerHttp2Session {
  server ??= createServer({
    maxHeaderListPairs: MAX_HEADER_COUNT,
    maxSessionMemory: 32,
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: MAX_HEAD_BYTES },
  });
  let made: ServerHttp2Session | undefined;
  server.once('session', (session) => {
    made = session;
  });
  server.emit('connection', socket);
  return made as ServerHttp2Session;
}

/** One HTTP/2 client. */
export class Http2Connection {
  readonly #session: ServerHttp2Session;
  readonly #socket: Socket;
  readonly #peer: Peer;
  readonly #options: ConnectionOptions;
  readonly #idle = new Deadline(() => this.#onIdle());
  #streams = 0;
  #resets = 0;
  #resetsSince = 0;

  constructor(socket: Socket, peer: Peer, options: ConnectionOptions) {
    this.#socket = socket;
    this.#peer = peer;
    this.#options = options;
    const session = sessionOn(socket);
    this.#session = session;
    session.setLocalWindowSize(WINDOW_BYTES);
    session.on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, flags: number, raw?: string[]) =>
      this.#onStream(stream, headers, raw ?? [], (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0),
    );
    // HTTP/2 has no half-close: a client that has finished sending has left.
    socket.on('end', () => socket.destroy());
    socket.on('close', () => this.#idle.dispose());
    this.#idle.set(options.limits.headTimeoutMs);
  }

  drain(): void {
    this.#session.close();
    if (this.#streams === 0) this.#idle.set(CLOSE_GRACE_MS);
  }

  idleMs(now: number): number | undefined {
    return this.#streams === 0 ? this.#idle.elapsedMs(now) : undefined;
  }

  #onIdle(): void {
    if (this.#session.closed || this.#session.destroyed) this.#socket.destroy();
    else this.drain();
  }

  #onStream(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, raw: readonly string[], ended: boolean): void {
    const { limits, handler } = this.#options;
    this.#streams++;
    this.#idle.clear();
    stream.on('error', () => {});
    stream.on('close', () => {
      if (--this.#streams === 0) this.#idle.set(this.#session.closed ? CLOSE_GRACE_MS : limits.idleTimeoutMs);
    });
    let head = UNREADABLE;
    let refusal: ProtocolError | undefined;
    try {
      head = http2RequestHead(headers, raw, ended);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      refusal = error;
    }
    // Registered first, so that it sees the exchange before that gives up.
    stream.on('aborted', () => exchange.finished || this.#countReset());
    const exchange = new Http2Exchange(stream, head, this.#peer, this.#options);
    if (refusal) exchange.refuse(refusal.status, refusal.message);
    else handler(exchange);
  }

  #countReset(): void {
    const now = performance.now();
    if (now - this.#resetsSince > RESET_WINDOW_MS) [this.#resets, this.#resetsSince] = [0, now];
    if (++this.#resets !== MAX_RESETS + 1 || this.#session.destroyed) return;
    this.#session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    setImmediate(() => this.#session.destroy());
  }
}
