import { STATUS_CODES } from 'node:http';
import type { Fault } from '../base/fault.ts';
import type { Exchange } from './exchange.ts';
import { HeaderList, HeaderName } from './headers.ts';
import { CONTENT_LENGTH, type ResponseHead } from './message.ts';

/** An answer that the gateway gives itself. */
export interface Reply {
  readonly status: number;
  /** An object goes out as JSON. Without a body, an error status gets the standard one. */
  readonly body?: string | Buffer | object;
  /** A list becomes the response's own, so it cannot be used twice. */
  readonly headers?: Readonly<Record<string, string>> | HeaderList;
  /** @internal For an error whose body does not tell the operator why. */
  readonly fault?: Fault;
}

// Scripts and alerts match on the wording that APISIX has from nginx.
const NGINX_PHRASES: Readonly<Record<number, string>> = {
  413: 'Request Entity Too Large',
  414: 'Request-URI Too Large',
  503: 'Service Temporarily Unavailable',
  504: 'Gateway Time-out',
};
const contentType = new HeaderName('Content-Type');
const JSON_TYPE = contentType.with('application/json');
const TEXT_TYPE = contentType.with('text/plain; charset=utf-8');

export function reasonPhrase(status: number): string {
  return NGINX_PHRASES[status] ?? STATUS_CODES[status] ?? '';
}

/** `detail` is for what the client got wrong. Causes on the gateway's side belong in its log. */
export function errorReply(status: number, detail?: string): Reply {
  const summary = `${status} ${reasonPhrase(status)}`.trimEnd();
  return { status, body: { error_msg: detail === undefined ? summary : `${summary}: ${detail}` } };
}

export function encodeReply(reply: Reply, method?: string): { head: ResponseHead; body: Buffer } {
  const { status } = reply;
  const content = reply.body ?? (status >= 400 ? errorReply(status).body : undefined) ?? '';
  const isJson = typeof content !== 'string' && !Buffer.isBuffer(content);
  const body = Buffer.isBuffer(content) ? content : Buffer.from(isJson ? `${JSON.stringify(content)}\n` : content);
  const headers = reply.headers instanceof HeaderList ? reply.headers : HeaderList.from(reply.headers ?? {});
  if (body.length > 0 && status !== 204 && headers.get('content-type') === undefined)
    headers.append(isJson ? JSON_TYPE : TEXT_TYPE);
  // Another service's answer to HEAD has a length, but not the body.
  const declared = method === 'HEAD' && body.length === 0 ? headers.get('content-length') : undefined;
  const bodyLength = declared !== undefined && CONTENT_LENGTH.test(declared) ? Number(declared) : body.length;
  return { head: { status, reason: reasonPhrase(status), headers, bodyLength }, body };
}

export function sendReply(exchange: Exchange, reply: Reply): void {
  const { head, body } = encodeReply(reply);
  exchange.sendHead(head);
  exchange.write(body, 0, body.length);
  exchange.end();
}
