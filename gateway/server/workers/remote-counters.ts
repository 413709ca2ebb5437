import { flushThisTurn } from '../../base/turn.ts';
import type { LocalState } from '../../state/local-state.ts';
import type { Counters, QuotaVerdict } from '../../state/shared-state.ts';
import type { TakeBatch, VerdictBatch } from './messages.ts';

type Waiter = (verdict: QuotaVerdict) => void;

/** A worker's counters. The primary keeps them, so quotas are exact; it is asked once for each turn of the event loop. */
export class RemoteCounters {
  readonly #send: (batch: TakeBatch) => void;
  /** One list for each batch that has been sent. The primary answers them in order. */
  readonly #sent: Waiter[][] = [];
  #batch: TakeBatch = [];
  #waiters: Waiter[] = [];

  constructor(send: (batch: TakeBatch) => void) {
    this.#send = send;
  }

  counters(scope: string): Pick<Counters, 'take'> {
    return {
      take: (key, { limit, windowMs, sliding }) =>
        new Promise((resolve) => {
          this.#batch.push(scope, key, limit, windowMs, sliding);
          if (this.#waiters.push(resolve) === 1) flushThisTurn(this);
        }),
    };
  }

  flush(): void {
    this.#sent.push(this.#waiters);
    this.#send(this.#batch);
    this.#batch = [];
    this.#waiters = [];
  }

  receive(batch: VerdictBatch): void {
    for (const [index, resolve] of this.#sent.shift()?.entries() ?? []) {
      const remaining = batch[2 * index] as number;
      resolve({ allowed: remaining >= 0, remaining: Math.max(0, remaining), resetMs: batch[2 * index + 1] as number });
    }
  }
}

/** The primary's side. */
export function answerBatch(state: LocalState, batch: TakeBatch): VerdictBatch {
  const verdicts: VerdictBatch = [];
  for (let at = 0; at < batch.length; at += 5) {
    const quota = {
      limit: batch[at + 2] as number,
      windowMs: batch[at + 3] as number,
      sliding: batch[at + 4] as boolean,
    };
    const { allowed, remaining, resetMs } = state.take(batch[at] as string, batch[at + 1] as string, quota);
    verdicts.push(allowed ? remaining : -1, resetMs);
  }
  return verdicts;
}
