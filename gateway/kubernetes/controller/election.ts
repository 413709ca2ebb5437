import { describeError } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { hasStatus } from './kube-api.ts';
import type { Lease } from './lease.ts';
import { pause } from './pause.ts';
import { Term } from './term.ts';
import type { Timings } from './timings.ts';

export interface Candidate {
  readonly timings: Timings;
  readonly log: Log;
  /** Whether it could lead now. A leader is not asked. */
  isFit(): boolean;
  /** Resolves once the term is over and nothing is being written. */
  lead(term: Term): Promise<void>;
}

/** Leads whenever it holds the Lease, until `signal` is aborted. */
export async function standForElection(lease: Lease, candidate: Candidate, signal: AbortSignal): Promise<void> {
  const { timings, log } = candidate;
  let office: { term: Term; work: Promise<void> } | undefined;
  let lastProblem: string | undefined;
  let hasStood = false;
  signal.addEventListener('abort', () => office?.term.end());

  async function tryToHold(): Promise<void> {
    // Others count from when they see the renewal, which is later than this.
    const deadline = performance.now() + timings.renewWithin;
    hasStood = true;
    const isHeld = await lease.hold(signal);
    lastProblem = undefined;
    if (!isHeld || signal.aborted) return office?.term.end();
    if (office) return office.term.lastUntil(deadline);
    const term = new Term();
    term.lastUntil(deadline);
    term.signal.addEventListener('abort', () => signal.aborted || log.warn('lost the lease; standing again'));
    office = { term, work: candidate.lead(term) };
  }

  while (!signal.aborted) {
    if (office?.term.isOver) {
      await office.work;
      office = undefined;
    }
    try {
      if (office || candidate.isFit()) await tryToHold();
    } catch (error) {
      const cause = describeError(error);
      if (cause !== lastProblem && !signal.aborted && !hasStatus(error, 409))
        log.warn('cannot hold the lease', { cause });
      lastProblem = cause;
    }
    await pause(timings.leaseRetry, signal);
  }
  await office?.work;
  if (hasStood)
    await lease.release().catch((error) => log.warn('cannot release the lease', { cause: describeError(error) }));
}
