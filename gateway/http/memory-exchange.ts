// A request that came from no socket.
import type { Exchange, ExchangeObserver, Peer } from './exchange.ts';
import { parseRequestHead } from './head-parser.ts';
import { HEADER_NAME } from './headers.ts';
import { type BodySink, ProtocolError, type RequestHead, type ResponseHead } from './message.ts';

/** Its strings are byte strings. */
export interface WrittenRequest {
  readonly method: string;
  readonly target: string;
  readonly version?: '1.0' | '1.1';
  /** With Host. Those about framing are left out. */
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly body: Buffer;
}

/** What becomes of the response's body is for a subclass to say. */
export abstract class MemoryExchange implements Exchange {
  readonly head: RequestHead;
  readonly peer: Peer;
  maxBodyBytes = Number.POSITIVE_INFINITY;
  bytesReceived = 0;
  bytesSent = 0;
  bodyBytesSent = 0;
  observer: ExchangeObserver | undefined;
  response: ResponseHead | undefined;
  /** Resolves at the end of the response, to whether it is whole. */
  readonly ended: Promise<boolean>;
  readonly #body: Buffer;
  #settle!: (isWhole: boolean) => void;

  /** Throws ProtocolError for what the real parser would refuse from a client. */
  constructor(request: WrittenRequest, peer: Peer) {
    this.head = parseHead(request);
    this.peer = peer;
    this.#body = request.body;
    this.ended = new Promise((resolve) => (this.#settle = resolve));
  }

  get responseStarted(): boolean {
    return this.response !== undefined;
  }

  readBody(sink: BodySink): void {
    sink.onBodyData(this.#body, 0, this.#body.length);
    sink.onBodyEnd(undefined);
  }

  sendHead(head: ResponseHead): void {
    this.response = head;
  }

  abstract write(buffer: Buffer, start: number, end: number): boolean;

  end(): void {
    this.#settle(true);
  }

  abort(): void {
    this.#settle(false);
  }

  pauseBody(): void {}
  resumeBody(): void {}
  sendInterim(): void {}
  switchProtocols(): undefined {}
}

export const canBeHeader = ([name, value]: readonly [string, string]): boolean =>
  HEADER_NAME.test(name) && !/[\r\n]/.test(value);

function parseHead({ method, target, version = '1.1', headers, body }: WrittenRequest): RequestHead {
  if (!HEADER_NAME.test(method) || !headers.every(canBeHeader)) throw new ProtocolError(400, 'a header is malformed');
  const lines = [
    `${method} ${target.replace(/^\/?/, '/').replace(/[\x00-\x20]/g, encodeURIComponent)} HTTP/${version}`,
    ...headers.filter(([name]) => !/^(content-length|transfer-encoding)$/i.test(name)).map((pair) => pair.join(': ')),
    ...(body.length > 0 ? [`Content-Length: ${body.length}`] : []),
  ];
  const bytes = Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
  return parseRequestHead(bytes, 0, bytes.length) as RequestHead;
}
