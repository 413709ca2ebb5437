// What to tell the operator when etcd fails.
import { describeError, GwError } from '../../../src/errors.ts';
import type { EtcdSession } from './session.ts';

const IN_PARTS = "Make the change in parts, or raise etcd's limit.";
/** What etcd says when it is well and has written nothing, and what to do about it. */
const DEFINITE_REFUSALS = Object.entries({
  'request is too large': IN_PARTS,
  'message larger than max': IN_PARTS,
  'too many operations': IN_PARTS,
  'too many requests': 'Try again.',
  'requested lease not found': "The object's ttl has just run out.",
  'database space exceeded': 'Compact and defragment etcd, then run `etcdctl alarm disarm`.',
  'permission denied': "Let gw's etcd user write under the prefix.",
});

/** Nothing if the write may have taken effect. */
export function definiteRefusal(error: unknown): GwError | undefined {
  const [refusal, advice] = DEFINITE_REFUSALS.find(([words]) => describeError(error).includes(words)) ?? [];
  return refusal ? notSaved(`etcd refused it (${refusal})`, `Nothing was changed. ${advice}`) : undefined;
}

export function describeOutage({ host }: EtcdSession, error: unknown): string {
  const message = describeError(error);
  // gRPC wraps the useful part in its own diagnostics.
  const cause =
    /Last error: (?:Error: )?(.+?)(?:\.? Resolution note|\s\(\d{4}-|$)/s.exec(message)?.[1] ??
    message.replace(/^\d+ [A-Z_]+: /, '');
  return `etcd at ${host} is unavailable (${/^Deadline exceeded/.test(cause) ? 'it does not answer' : cause.trim()})`;
}

export function notSaved(cause: string | undefined, fix: string): GwError {
  return new GwError('STORE_WRITE_FAILED', `Cannot save the change: ${cause}.`, { fix });
}
