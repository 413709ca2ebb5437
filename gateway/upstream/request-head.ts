import type { OutgoingHttpHeaders } from 'node:http2';
import { FRAMING_ROLES, Role } from '../http/header-roles.ts';
import { toHttp2Headers } from '../http/http2-headers.ts';
import { CHUNKED } from '../http/message.ts';
import type { OutgoingRequest } from './channel.ts';

const REPLACED_ROLES = FRAMING_ROLES | Role.host | Role.expect | Role.forwardedFor | Role.realIp;

export function http1Head({
  method,
  target,
  host,
  headers,
  clientAddress,
  forwardedFor,
  bodyLength,
  connection,
}: OutgoingRequest): string {
  let head =
    `${method} ${target} HTTP/1.1\r\nHost: ${host}\r\n${headers.serialise(REPLACED_ROLES)}` +
    `X-Real-IP: ${clientAddress}\r\nX-Forwarded-For: ${forwardedFor}\r\n`;
  if (connection === 'close') head += 'Connection: close\r\n';
  else if (connection) head += `Connection: ${connection.option}\r\nUpgrade: ${connection.protocols.join(', ')}\r\n`;
  if (bodyLength === CHUNKED) head += 'Transfer-Encoding: chunked\r\n';
  else if (bodyLength >= 0) head += `Content-Length: ${bodyLength}\r\n`;
  return `${head}\r\n`;
}

export function http2Head({
  method,
  target,
  host,
  headers,
  clientAddress,
  forwardedFor,
  bodyLength,
}: OutgoingRequest): OutgoingHttpHeaders {
  return {
    ':method': method,
    ':path': target,
    ':authority': host,
    ...toHttp2Headers(headers, REPLACED_ROLES),
    ...(bodyLength > 0 && { 'content-length': bodyLength }),
    // gRPC servers take this as proof that no proxy on the way drops trailers.
    te: 'trailers',
    'x-real-ip': clientAddress,
    'x-forwarded-for': forwardedFor,
  };
}
