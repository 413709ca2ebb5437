// A failed try at a node, in words.

import type { Cause } from '../../../src/insight/diagnosis.ts';
import { describeKey, splitPlace } from '../../../src/resources/keys.ts';
import type { NodeFailure } from '../../sdk/request-context.ts';
import { isNotTls } from '../../upstream/failure.ts';

export interface NodePlace {
  readonly node: string;
  /** The key of the object that the upstream is written in, with its place there if a plugin holds it. */
  readonly owner: string;
  /** The key of the route, if its own timeouts apply in place of the upstream's. */
  readonly timeoutsFrom?: (timeout: string) => string | undefined;
}

const OUT_OF_SOCKETS = new Set(['EMFILE', 'ENFILE', 'EADDRNOTAVAIL', 'ENOBUFS']);

export function describeFailure({ kind, cause, code = '' }: NodeFailure): string {
  if (kind === 'refused') return 'connection refused';
  if (kind === 'unreachable') return `cannot connect (${code})`;
  if (kind === 'tls') return `TLS failed: ${cause}`;
  if (kind === 'timed_out' && code !== '') return 'timed out';
  return code === 'ECONNRESET' || code === 'EPIPE' ? 'connection reset' : cause;
}

export function causeOfFailure(failure: NodeFailure, place: NodePlace): Cause {
  const { kind, timeout, limitMs } = failure;
  const { node, owner, timeoutsFrom } = place;
  const holder = (timeout && timeout !== 'connect' && timeoutsFrom?.(timeout)) || owner;
  const [what, why] = describeFailure(failure).split(/(: .*)/s);
  const link = kind === 'refused' || what === 'connection reset' ? 'by' : 'at';
  return {
    kind,
    summary: `${what} ${link} ${node}${why ?? ''}${limitMs ? ` after ${limitMs / 1000} s` : ''}`,
    next_step: nextStep(failure, node, describeKey(holder)),
    subject: splitPlace(holder).key,
  };
}

function nextStep({ kind, code = '', timeout, wasStale }: NodeFailure, node: string, rule: string): string {
  if (kind === 'refused') return `Nothing listens on ${node}. Start that service, or correct the node in ${rule}.`;
  if (OUT_OF_SOCKETS.has(code))
    return 'The gateway could not open another socket. Check its limit on open files, and its free local ports.';
  if (kind === 'unreachable' || (kind === 'timed_out' && (timeout ?? 'connect') === 'connect'))
    return `Check that the gateway's machine can reach ${node}, past any firewall, or correct the node in ${rule}.`;
  if (kind === 'timed_out')
    return `Find out why ${node} is slow. If it may take this long, raise \`timeout.${timeout}\` in ${rule}.`;
  if (kind === 'tls' && isNotTls({ code }))
    return `${node} does not speak TLS. Correct \`scheme\` in ${rule}, or use the service's TLS port.`;
  if (kind === 'tls')
    return `Check the certificate of ${node}, and \`scheme\`, \`tls\` and \`pass_host\` in ${rule}. The Host that is sent is also the TLS server name.`;
  if (kind === 'reset' && wasStale)
    return `The connection was a reused one, and this request is not safe to send again. If ${node} has not crashed, it closes idle connections before the gateway does: lower \`keepalive_pool.idle_timeout\` in ${rule}.`;
  if (kind === 'reset')
    return `Read the log of the service on ${node}: it may have crashed or restarted. If it expects TLS, correct \`scheme\` in ${rule}.`;
  return `Check that ${node} speaks the protocol that \`scheme\` names in ${rule}.`;
}
