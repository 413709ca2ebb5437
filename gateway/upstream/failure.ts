// Sorts what can go wrong on the way to a node.

import { describeError, errorCode } from '../../src/errors.ts';
import type { ConnectionFailure } from '../../src/insight/diagnosis.ts';
import { ProtocolError } from '../http/message.ts';
import type { NodeFailure } from '../sdk/request-context.ts';
import type { Timeouts } from './channel.ts';

const UNREACHABLE = new Set([
  ...['EHOSTUNREACH', 'ENETUNREACH', 'EHOSTDOWN', 'ENETDOWN', 'EAFNOSUPPORT', 'EINVAL', 'EACCES', 'EPERM'],
  ...['EADDRNOTAVAIL', 'EMFILE', 'ENFILE', 'ENOBUFS'],
]);

/** What OpenSSL makes of an answer in plain HTTP. */
const NOT_TLS = new Set(['ERR_SSL_WRONG_VERSION_NUMBER', 'ERR_SSL_PACKET_LENGTH_TOO_LONG', 'EPROTO']);
const WAITS = { connect: 'connecting', send: 'sending the request', read: 'reading the response' };

export const isNotTls = ({ code = '' }: Pick<NodeFailure, 'code'>): boolean => NOT_TLS.has(code);

export const wasReset = (cause: string): NodeFailure => ({ kind: 'reset', cause });

export function timedOut(timeouts: Timeouts | undefined, connected: boolean, congested: boolean): NodeFailure {
  const timeout = connected ? (congested ? 'send' : 'read') : 'connect';
  return { kind: 'timed_out', timeout, limitMs: timeouts?.[`${timeout}Ms`], cause: `timed out ${WAITS[timeout]}` };
}

export function unreadable(error: unknown): NodeFailure {
  const what = error instanceof ProtocolError ? 'bad response' : 'internal error';
  return { kind: 'bad_response', cause: `${what}: ${describeError(error)}` };
}

/** `isInHandshake`: the connection is to be a TLS one, and is not yet. */
export function failureOf(error: unknown, isInHandshake: boolean): NodeFailure {
  // An HTTP/2 stream wraps the error of its connection.
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const code = errorCode(root) ?? '';
  if (isNotTls({ code })) return { kind: 'tls', code, cause: 'the answer is not TLS' };
  // OpenSSL's message names its own source files. Its `reason` is the part for people.
  const reason = root instanceof Error && 'reason' in root && code.startsWith('ERR_SSL_') ? root.reason : undefined;
  return { kind: kindOf(code, isInHandshake), code, cause: typeof reason === 'string' ? reason : describeError(error) };
}

function kindOf(code: string, isInHandshake: boolean): ConnectionFailure {
  if (code === 'ECONNREFUSED') return 'refused';
  if (code === 'ETIMEDOUT') return 'timed_out';
  if (UNREACHABLE.has(code)) return 'unreachable';
  if (isInHandshake || code.startsWith('ERR_SSL_')) return 'tls';
  return code === 'ERR_HTTP2_ERROR' ? 'bad_response' : 'reset';
}
