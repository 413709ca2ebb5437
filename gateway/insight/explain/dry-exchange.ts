// A request that came from no socket, and whose response goes nowhere.
import { isIP } from 'node:net';
import type { ExplainRequest } from '../../../src/insight/explanation.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { toBytes } from '../../http/bytes.ts';
import type { Exchange, ExchangeObserver, Peer } from '../../http/exchange.ts';
import { parseRequestHead } from '../../http/head-parser.ts';
import { HEADER_NAME } from '../../http/headers.ts';
import { type BodySink, ProtocolError, type RequestHead, type ResponseHead } from '../../http/message.ts';

/** The gateway's own port for each scheme. */
export type OwnPorts = Readonly<Record<Peer['scheme'], number>>;

const LOCAL = '127.0.0.1';
const URL_PARTS = /^(?:(https?):\/\/([^/?#]+)|(?=\/))([^#]*)/i;
const MAX_KEPT_BODY = 500;

export class DryExchange implements Exchange {
  readonly head: RequestHead;
  readonly peer: Peer;
  readonly bytesReceived = 0;
  readonly bytesSent = 0;
  readonly bodyBytesSent = 0;
  observer: ExchangeObserver | undefined;
  response: ResponseHead | undefined;
  responseBody = '';
  /** Resolves at the end of the response. */
  readonly ended: Promise<void>;
  end!: () => void;
  readonly #body: Buffer;

  /** Throws InvalidValue for a request that could not be sent. */
  constructor({ method, url, headers = [], body = '', client = LOCAL }: ExplainRequest, ports: OwnPorts) {
    const [, written = 'http', authority, target] = URL_PARTS.exec(url) ?? [];
    if (target === undefined)
      throw invalid(['url'], 'must be a path such as /orders, or a URL with http:// or https://');
    if (!HEADER_NAME.test(method)) throw invalid(['method'], 'must be a method such as GET');
    if (isIP(client) === 0) throw invalid(['client'], 'must be an IP address');
    const scheme = written.toLowerCase() === 'https' ? 'https' : 'http';
    const ownAuthority = authority ?? `${LOCAL}:${ports[scheme]}`;
    this.#body = Buffer.from(body);
    this.head = parseHead(method, target, ownAuthority, headers, this.#body.length);
    const serverName = ownAuthority.replace(/:\d*$/, '').toLowerCase();
    this.peer = {
      scheme,
      remoteAddress: client,
      remotePort: 0,
      localAddress: LOCAL,
      localPort: ports[scheme],
      tls: scheme === 'https' ? { serverName, protocol: 'TLSv1.3', client: undefined } : undefined,
    };
    this.ended = new Promise((resolve) => (this.end = resolve));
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

  write(buffer: Buffer, start: number, end: number): boolean {
    this.responseBody ||= buffer.toString('utf8', start, Math.min(end, start + MAX_KEPT_BODY));
    return true;
  }

  abort(): void {
    this.end();
  }

  pauseBody(): void {}
  resumeBody(): void {}
  sendInterim(): void {}
  switchProtocols(): undefined {}
}

/** Through the real parser, which refuses what it would refuse from a client. */
function parseHead(
  method: string,
  target: string,
  authority: string,
  headers: NonNullable<ExplainRequest['headers']>,
  bodyBytes: number,
) {
  const bad = headers.find(([name, value]) => !HEADER_NAME.test(name) || /[\r\n]/.test(value));
  if (bad) throw invalid(['headers'], `has ${JSON.stringify(bad[0])}, whose name or value cannot be in a header`);
  const lines = [
    `${method} ${target.replace(/^\/?/, '/').replace(/[\x00-\x20]/g, encodeURIComponent)} HTTP/1.1`,
    ...(headers.some(([name]) => /^host$/i.test(name)) ? [] : [`Host: ${authority}`]),
    ...headers.filter(([name]) => !/^(content-length|transfer-encoding)$/i.test(name)).map((pair) => pair.join(': ')),
    ...(bodyBytes > 0 ? [`Content-Length: ${bodyBytes}`] : []),
  ];
  const bytes = Buffer.from(toBytes(`${lines.join('\r\n')}\r\n\r\n`), 'latin1');
  try {
    return parseRequestHead(bytes, 0, bytes.length) as RequestHead;
  } catch (error) {
    throw error instanceof ProtocolError
      ? invalid([], `would get ${error.status} before any rule: ${error.message}`)
      : error;
  }
}
