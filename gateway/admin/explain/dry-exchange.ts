// A request that came from no socket, and whose response goes nowhere.
import { isIP } from 'node:net';
import type { ExplainRequest } from '../../../src/insight/explanation.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { toBytes } from '../../http/bytes.ts';
import type { Peer } from '../../http/exchange.ts';
import { HEADER_NAME } from '../../http/headers.ts';
import { canBeHeader, MemoryExchange, type WrittenRequest } from '../../http/memory-exchange.ts';
import { ProtocolError } from '../../http/message.ts';

/** The gateway's own port for each scheme. */
export type OwnPorts = Readonly<Record<Peer['scheme'], number>>;

const LOCAL = '127.0.0.1';
const URL_PARTS = /^(?:(https?):\/\/([^/?#]+)|(?=\/))([^#]*)/i;
const MAX_KEPT_BODY = 500;
/** The parser would refuse them too, but only when all have been written out for it. */
const MAX_HEADERS = 20_000;

export class DryExchange extends MemoryExchange {
  responseBody = '';

  /** Throws InvalidValue for a request that could not be sent. */
  constructor(request: ExplainRequest, ports: OwnPorts) {
    const [written, peer] = readRequest(request, ports);
    try {
      super(written, peer);
    } catch (error) {
      throw error instanceof ProtocolError
        ? invalid([], `would get ${error.status} before any rule: ${error.message}`)
        : error;
    }
  }

  write(buffer: Buffer, start: number, end: number): boolean {
    this.responseBody ||= buffer.toString('utf8', start, Math.min(end, start + MAX_KEPT_BODY));
    return true;
  }
}

function readRequest(
  { method, url, headers = [], body = '', client = LOCAL }: ExplainRequest,
  ports: OwnPorts,
): [WrittenRequest, Peer] {
  const [, written = 'http', authority, target] = URL_PARTS.exec(url) ?? [];
  if (target === undefined) throw invalid(['url'], 'must be a path such as /orders, or a URL with http:// or https://');
  if (!HEADER_NAME.test(method)) throw invalid(['method'], 'must be a method such as GET');
  if (isIP(client) === 0) throw invalid(['client'], 'must be an IP address');
  if (headers.length > MAX_HEADERS) throw invalid(['headers'], 'has more than fit in the head of a request');
  const bad = headers.find((header) => !canBeHeader(header));
  if (bad) throw invalid(['headers'], `has ${JSON.stringify(bad[0])}, whose name or value cannot be in a header`);

  const scheme = written.toLowerCase() === 'https' ? 'https' : 'http';
  const ownAuthority = authority ?? `${LOCAL}:${ports[scheme]}`;
  const all = headers.some(([name]) => /^host$/i.test(name)) ? headers : [['Host', ownAuthority] as const, ...headers];
  const serverName = ownAuthority.replace(/:\d*$/, '').toLowerCase();
  return [
    {
      method,
      target: toBytes(target),
      headers: all.map(([name, value]) => [name, toBytes(value)]),
      body: Buffer.from(body),
    },
    {
      scheme,
      remoteAddress: client,
      remotePort: 0,
      localAddress: LOCAL,
      localPort: ports[scheme],
      tls: scheme === 'https' ? { serverName, protocol: 'TLSv1.3', client: undefined } : undefined,
    },
  ];
}
