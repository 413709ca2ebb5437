// nginx's `charset`: without one, a browser would guess the encoding of a page that APISIX labelled.
import { type Field, HeaderName } from '../http/headers.ts';
import type { ResponseHead } from '../http/message.ts';

const CONTENT_TYPE = new HeaderName('Content-Type');
const TEXT_TYPES = [
  'text/html',
  'text/xml',
  'text/plain',
  'text/vnd.wap.wml',
  'application/javascript',
  'application/rss+xml',
];

/** Names `charset` in a text response whose type has no parameters. */
export function charsetLabeller(charset: string): (head: ResponseHead) => void {
  const labelled = new Map<string, Field>(
    TEXT_TYPES.map((type) => [type, CONTENT_TYPE.constant(`${type}; charset=${charset}`)]),
  );
  return ({ status, headers }) => {
    const field = labelled.get(headers.get('content-type')?.toLowerCase() ?? '');
    if (!field || status === 301 || status === 302) return;
    headers.set(field);
  };
}
