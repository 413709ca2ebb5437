// What a request remembers of an error that the gateway gave it.
import { describeError } from '../../src/errors.ts';
import { isObject } from '../../src/json.ts';
import type { Fault } from '../base/fault.ts';
import { Overloaded } from '../base/overload/overloaded.ts';
import type { Reply } from '../http/reply.ts';
import type { NodeSet } from '../upstream/node-list.ts';
import type { Context } from './context.ts';
import type { Refusal } from './rule-view.ts';

export const NO_ROUTE: Fault = { kind: 'no_route' };

const CLIENT_FAULTS: Readonly<Record<number, Fault>> = {
  408: { kind: 'bad_request', detail: 'the body stopped arriving' },
  413: { kind: 'bad_request', detail: 'the body is over the limit' },
  499: { kind: 'client_closed' },
  500: { kind: 'internal', detail: 'reading the request failed' },
};
const CUT_UPLOAD: Fault = { kind: 'client_closed', detail: 'its whole body had arrived' };
const MALFORMED_BODY: Fault = { kind: 'bad_request', detail: 'the body is malformed or cut short' };

/** For a request that ended, with this status, while it was being read or waited for its response. */
export function faultOfAbort(status: number, { body, attempts, upstreamStartedAt, upstreamConnectMs }: Context): Fault {
  // While a plugin or a connection is awaited, the body is not being read.
  const isReading = attempts.length === 0 ? upstreamStartedAt !== 0 : upstreamConnectMs !== undefined;
  if (status === 499 && isReading && body?.isComplete === false) return CUT_UPLOAD;
  return CLIENT_FAULTS[status] ?? MALFORMED_BODY;
}

/** `subject` configures the plugin that has replied. */
export function faultOfReply({ status, body, fault }: Reply, subject: string | undefined): Fault | undefined {
  if (fault) return { kind: fault.kind, detail: fault.detail, subject: fault.subject ?? subject, status };
  if (status < 400) return undefined;
  // What a plugin says of a bad request may quote the request, secrets and all.
  const said = isObject(body) && status !== 400 && status !== 422 ? (body.message ?? body.error_msg) : undefined;
  return { kind: 'plugin', detail: typeof said === 'string' ? said : undefined, subject, status };
}

/** Without a `subject`, no plugin was running. */
export function faultOfError(error: unknown, subject: string | undefined): Fault {
  if (error instanceof Overloaded) return { kind: 'overloaded', detail: error.message };
  return { kind: subject === undefined ? 'internal' : 'plugin_failed', detail: describeError(error), subject };
}

export function noNodeIn({ problem = '', isUnresolved }: NodeSet, subject: string): Refusal {
  return { status: 503, kind: isUnresolved ? 'dns' : 'no_node', cause: problem, subject };
}
