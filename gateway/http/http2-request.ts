import type { IncomingHttpHeaders } from 'node:http2';
import { AUTHORITY } from './head-parser.ts';
import { HEADER_NAME, HeaderList } from './headers.ts';
import { appendReceived } from './http2-headers.ts';
import { CHUNKED, checkMethod, ProtocolError, type RequestHead, UNFRAMED } from './message.ts';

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
  checkMethod(method);
  if (!HEADER_NAME.test(method) || !TARGET.test(target))
    throw new ProtocolError(400, 'the method or the path is malformed');
  if (!AUTHORITY.test(authority) || (host ?? authority).toLowerCase() !== authority.toLowerCase()) {
    throw new ProtocolError(400, 'the request needs exactly one valid authority');
  }
  const list = new HeaderList();
  appendReceived(list, 'host', authority);
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at] as string;
    if (name[0] !== ':' && name !== 'host' && name !== 'cookie') appendReceived(list, name, rawHeaders[at + 1] ?? '');
  }
  if (cookie !== undefined) appendReceived(list, 'cookie', cookie);
  list.markReceived();
  // nghttp2 holds a body to its declared length.
  const declared = headers['content-length'];
  return {
    method,
    target,
    authority,
    version: '2.0',
    headers: list,
    bodyLength: declared !== undefined ? Number(declared) : ended ? UNFRAMED : CHUNKED,
  };
}
