// Sorts what can go wrong on the way to a node.
import { describeError, errorCode } from '../../src/errors.ts';
import type { ConnectionFailure } from '../../src/insight/diagnosis.ts';
import { ProtocolError } from '../http/message.ts';
import type { NodeFailure } from '../sdk/request-context.ts';

const UNREACHABLE = new Set([
  ...['EHOSTUNREACH', 'ENETUNREACH', 'EHOSTDOWN', 'ENETDOWN', 'EAFNOSUPPORT', 'EINVAL', 'EACCES', 'EPERM'],
  ...['EADDRNOTAVAIL', 'EMFILE', 'ENFILE', 'ENOBUFS'],
]);

export const wasReset = (cause: string): NodeFailure => ({ kind: 'reset', cause });

export function timedOut(connected: boolean, congested: boolean): NodeFailure {
  if (!connected) return { kind: 'timed_out', timeout: 'connect', cause: 'timed out connecting' };
  if (congested) return { kind: 'timed_out', timeout: 'send', cause: 'timed out sending the request' };
  return { kind: 'timed_out', timeout: 'read', cause: 'timed out reading the response' };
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
  // OpenSSL's message names its own source files. Its `reason` is the part for people.
  const reason = root instanceof Error && 'reason' in root && code.startsWith('ERR_SSL_') ? root.reason : undefined;
  return { kind: kindOf(code, isInHandshake), code, cause: typeof reason === 'string' ? reason : describeError(error) };
}

function kindOf(code: string, isInHandshake: boolean): ConnectionFailure {
  if (code === 'ECONNREFUSED') return 'refused';
  if (code === 'ETIMEDOUT') return 'timed_out';
  if (UNREACHABLE.has(code)) return 'unreachable';
  if (isInHandshake || code.startsWith('ERR_SSL_') || code === 'EPROTO') return 'tls';
  return code === 'ERR_HTTP2_ERROR' ? 'bad_response' : 'reset';
}
