// Sends the same requests to two gateways, and finds where they answer differently.
import { setTimeout as sleep } from 'node:timers/promises';
import { GwError } from '../errors.ts';
import { MASK } from '../resources/secrets.ts';
import type { LoggedRequest } from './logged-requests.ts';
import type { Outcome, Probe } from './probe.ts';
import { differencesOf, partsOf, type ResponseDifference } from './response-differences.ts';

/** Slow answers lower the rate, and do not pile up. */
const MOST_AT_ONCE = 16;
/** They belong to the recorded connection, or to a body, which no log has. */
const NOT_SENT = /^(host|connection|keep-alive|upgrade|te|expect|content-length|transfer-encoding|proxy-.*)$/i;

export interface Comparison {
  readonly old: Probe;
  readonly new: Probe;
  /** Requests a second. */
  readonly rate: number;
  /** In lower case. */
  readonly ignoredHeaders: readonly string[];
}

export interface Verdict {
  readonly request: LoggedRequest;
  /** `undecided` if the old gateway gave no answer, or two calls to it got different statuses. */
  readonly result: 'same' | 'different' | 'undecided';
  readonly differences: readonly ResponseDifference[];
  /** Why it is undecided. */
  readonly cause?: string;
}

/** As it will be sent: without what was masked, and with `added` in place of the headers of their names. */
export function withHeaders(request: LoggedRequest, added: LoggedRequest['headers']): LoggedRequest {
  const replaced = added.map(([name]) => name.toLowerCase());
  const kept = request.headers.filter(
    ([name, value]) => !value.includes(MASK) && !replaced.includes(name.toLowerCase()),
  );
  const host = added[replaced.indexOf('host')]?.[1] ?? request.host;
  return { ...request, host, headers: [...kept, ...added].filter(([name]) => !NOT_SENT.test(name)) };
}

export async function compareAll(
  requests: readonly LoggedRequest[],
  comparison: Comparison,
  onProgress: (done: number) => void,
): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  let [next, done, dueAt] = [0, 0, 0];
  async function work(): Promise<void> {
    for (let index = next++; index < requests.length; index = next++) {
      dueAt = Math.max(dueAt + 1000 / comparison.rate, performance.now());
      await sleep(dueAt - performance.now());
      verdicts[index] = await compare(requests[index] as LoggedRequest, comparison);
      onProgress(++done);
    }
  }
  await Promise.all([comparison.old, comparison.new].map(checkReachable));
  await Promise.all(Array.from({ length: MOST_AT_ONCE }, work));
  return verdicts;
}

async function checkReachable(probe: Probe): Promise<void> {
  const failure = await probe.dial();
  if (failure !== undefined)
    throw new GwError('GATEWAY_DOWN', `Cannot reach ${probe.url.origin}: ${failure}.`, {
      fix: "Give the gateway's proxy port, usually 9080.",
    });
}

async function compare(request: LoggedRequest, { old, new: next, ignoredHeaders }: Comparison): Promise<Verdict> {
  const parts = (outcome: Outcome) => partsOf(outcome, ignoredHeaders);
  const first = await old.send(request);
  if ('failure' in first) return { request, result: 'undecided', differences: [], cause: first.failure };
  const [before, after] = [parts(first), parts(await next.send(request))];
  if (differencesOf(before, after).length === 0) return { request, result: 'same', differences: [] };
  // With the new gateway's call between the two, a clock that ticked for it has ticked for the old one too.
  const again = parts(await old.send(request));
  if (again.get('status') !== before.get('status')) {
    const cause = `it answered ${before.get('status')}, and then ${again.get('status')}`;
    return { request, result: 'undecided', differences: [], cause };
  }
  const differences = differencesOf(before, after, again);
  return { request, result: differences.length > 0 ? 'different' : 'same', differences };
}
