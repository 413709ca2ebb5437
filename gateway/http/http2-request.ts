import type { IncomingHttpHeaders } from 'node:http2';
import { AUTHORITY } from './head-parser.ts';
import { HEADER_NAME } from './headers.ts';
import { headerListOf } from './http2-headers.ts';
import { CHUNKED, ProtocolError, type RequestHead, UNFRAMED } from './message.ts';

const TARGET = /^\/[\x21\x22\x24-\x7e\x80-\xff]*$/;

/**
 * An HTTP/2 request's head. It may go on as HTTP/1.1, so it is held to the same rules.
 * `rawHeaders` is used because Node's object drops some repeated headers.
 */
export function http2RequestHead(
  headers: IncomingHttpHeaders,
  rawHeaders: readonly string[],
  ended: boolean,
): RequestHead {
  const { ':method': method = '', ':path': target = '', host, ':authority': authority = host ?? '', cookie } = headers;
  if (method === 'CONNECT') throw new ProtocolError(405, 'CONNECT is not served');
  if (!HEADER_NAME.test(method) || !TARGET.test(target))
    throw new ProtocolError(400, 'the method or the path is malformed');
  if (!AUTHORITY.test(authority) || (host ?? authority).toLowerCase() !== authority.toLowerCase()) {
    throw new ProtocolError(400, 'the request needs exactly one valid authority');
  }
  const pairs = rawHeaders.flatMap((name, index) =>
    index % 2 === 1 || name === 'host' || name === 'cookie' ? [] : [[name, rawHeaders[index + 1] ?? '']],
  );
  // nghttp2 holds a body to its declared length.
  const declared = headers['content-length'];
  return {
    method,
    target,
    authority,
    version: '2.0',
    headers: headerListOf([['host', authority], ...pairs, ...(cookie === undefined ? [] : [['cookie', cookie]])]),
    bodyLength: declared !== undefined ? Number(declared) : ended ? UNFRAMED : CHUNKED,
  };
}
