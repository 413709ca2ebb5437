// HTTP/1.x request and response heads. A parser returns nothing while it needs more bytes, and throws ProtocolError.

import { byteTable, hasAt } from './bytes.ts';
import { CR, expectLineEnd, FIELD_TEXT, MAX_HEAD_BYTES, parseFields, SPACE, TOKEN, ZERO } from './field-parser.ts';
import { Role } from './header-roles.ts';
import type { HeaderList } from './headers.ts';
import {
  CHUNKED,
  CONTENT_LENGTH,
  checkMethod,
  ProtocolError,
  type RequestHead,
  type ResponseHead,
  UNFRAMED,
} from './message.ts';
import { knownHost, plainLength, rememberHost, saysKeepAlive } from './usual-values.ts';

interface Parsed {
  /** How many bytes the head took. */
  readonly size: number;
  readonly keepAlive: boolean;
}
export type ParsedRequest = RequestHead & Parsed;
export type ParsedResponse = ResponseHead & Parsed;

const SLASH = 0x2f;
// A fragment is no part of a request; servers disagree on where a path that has one ends.
const TARGET = byteTable(/[\x21\x22\x24-\x7e\x80-\xff]/);
const HTTP_1 = Buffer.from('HTTP/1.');
const GET = Buffer.from('GET ');
const OK = Buffer.from('OK\r');
const VERSION_LENGTH = HTTP_1.length + 1;
export const AUTHORITY = /^(?:[\w~-]+(?:\.[\w~-]+)*\.?|\[[0-9a-fA-F:.]+\])(?::\d*)?$/;

export function parseRequestHead(buffer: Buffer, start: number, available: number): ParsedRequest | undefined {
  const end = Math.min(available, start + MAX_HEAD_BYTES);
  let at = start;
  while (at < end && TOKEN[buffer[at] as number] === 1) at++;
  const methodEnd = at;
  if (at < end && (at === start || buffer[at++] !== SPACE)) throw malformed('request');
  while (at < end && TARGET[buffer[at] as number] === 1) at++;
  const targetEnd = at;
  if (at < end && (at === methodEnd + 1 || buffer[at++] !== SPACE)) throw malformed('request');
  if (at + VERSION_LENGTH + 2 > end) {
    if (end - start === MAX_HEAD_BYTES) throw new ProtocolError(414, `the URI is over ${MAX_HEAD_BYTES} bytes`);
    return undefined;
  }
  const isHttp11 = parseVersion(buffer, at, 'request');
  expectLineEnd(buffer, at + VERSION_LENGTH);
  const section = parseFields(buffer, start, at + VERSION_LENGTH + 2, available);
  if (section === undefined) return undefined;

  const { headers, text } = section;
  const method = hasAt(buffer, start, GET) ? 'GET' : text.slice(0, methodEnd - start);
  let target = text.slice(methodEnd + 1 - start, targetEnd - start);
  let authority = knownHost(headers, buffer, start) ?? checkedHost(headers, isHttp11);
  if (method !== 'GET') checkMethod(method);
  if (buffer[methodEnd + 1] !== SLASH) [authority, target] = splitAbsoluteTarget(target);
  return {
    method,
    target,
    authority,
    version: isHttp11 ? '1.1' : '1.0',
    headers,
    bodyLength: plainLength(headers, buffer, start) ?? declaredLength(headers, isHttp11),
    size: text.length,
    keepAlive: saysKeepAlive(headers, buffer, start) || readConnection(headers, isHttp11),
  };
}

export function parseResponseHead(buffer: Buffer, start: number, available: number): ParsedResponse | undefined {
  const end = Math.min(available, start + MAX_HEAD_BYTES);
  const statusAt = start + VERSION_LENGTH + 1;
  if (statusAt + 4 > end) return undefined;
  const isHttp11 = parseVersion(buffer, start, 'status');
  let status = 0;
  let at = statusAt;
  for (; at < statusAt + 3; at++) {
    const digit = (buffer[at] as number) - ZERO;
    if (digit < 0 || digit > 9) throw malformed('status');
    status = status * 10 + digit;
  }
  if (status < 100 || buffer[statusAt - 1] !== SPACE) throw malformed('status');
  if (buffer[at] !== CR && buffer[at++] !== SPACE) throw malformed('status');
  const reasonAt = at;
  while (at < end && FIELD_TEXT[buffer[at] as number] === 1) at++;
  if (at + 2 <= end) expectLineEnd(buffer, at);
  const section = parseFields(buffer, start, at + 2, available);
  if (section === undefined) return undefined;

  const { headers, text } = section;
  return {
    status,
    reason: hasAt(buffer, reasonAt, OK) ? 'OK' : text.slice(reasonAt - start, at - start),
    headers,
    bodyLength: plainLength(headers, buffer, start) ?? declaredLength(headers, isHttp11),
    size: text.length,
    keepAlive: saysKeepAlive(headers, buffer, start) || readConnection(headers, isHttp11),
  };
}

function malformed(line: 'request' | 'status'): ProtocolError {
  return new ProtocolError(400, `the ${line} line is malformed`);
}

/** Returns whether the version is 1.1 rather than 1.0. */
function parseVersion(buffer: Buffer, at: number, line: 'request' | 'status'): boolean {
  const minor = (buffer[at + HTTP_1.length] as number) - ZERO;
  if (hasAt(buffer, at, HTTP_1) && (minor === 0 || minor === 1)) return minor === 1;
  if (!/^HTTP\/\d\.\d$/.test(buffer.toString('latin1', at, at + VERSION_LENGTH))) throw malformed(line);
  throw new ProtocolError(505, 'only HTTP/1.0 and HTTP/1.1 are spoken here');
}

function checkedHost(headers: HeaderList, isHttp11: boolean): string {
  // Two Host headers come back joined by ", ", which no authority contains.
  const host = headers.getByRole(Role.host);
  if (host === undefined ? isHttp11 : !AUTHORITY.test(host)) {
    throw new ProtocolError(400, 'the request needs exactly one valid Host header');
  }
  if (host !== undefined) rememberHost(host);
  return host ?? '';
}

function splitAbsoluteTarget(target: string): [authority: string, target: string] {
  const [, authority = '', rest = ''] = /^https?:\/\/([^/?]+)(.*)$/is.exec(target) ?? [];
  if (!AUTHORITY.test(authority)) throw new ProtocolError(400, 'the request target is neither a path nor a URL');
  return [authority, rest.startsWith('/') ? rest : `/${rest}`];
}

/** Refuses every framing that two parsers could read differently. */
function declaredLength(headers: HeaderList, isHttp11: boolean): number {
  const length = headers.getByRole(Role.contentLength);
  const coding = headers.getByRole(Role.transferEncoding);
  if (coding !== undefined) {
    if (length !== undefined) throw new ProtocolError(400, 'Content-Length and Transfer-Encoding are both present');
    if (!isHttp11) throw new ProtocolError(400, 'HTTP/1.0 has no Transfer-Encoding');
    if (coding.toLowerCase() !== 'chunked') throw new ProtocolError(400, 'Transfer-Encoding must be "chunked" alone');
    return CHUNKED;
  }
  if (length === undefined) return UNFRAMED;
  if (!CONTENT_LENGTH.test(length)) throw new ProtocolError(400, 'Content-Length must be one whole number');
  return Number(length);
}

/** Marks the headers that `Connection` names, and returns whether the connection stays open. */
function readConnection(headers: HeaderList, isHttp11: boolean): boolean {
  const value = headers.getByRole(Role.connection);
  if (value === undefined) return isHttp11;
  const options = value
    .toLowerCase()
    .split(',')
    .map((option) => option.trim());
  for (const option of new Set(options)) headers.markHopByHop(option);
  return !options.includes('close') && (isHttp11 || options.includes('keep-alive'));
}
