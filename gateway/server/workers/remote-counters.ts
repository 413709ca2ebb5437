import { flushThisTurn } from '../../base/turn.ts';
import type { LocalState } from '../../state/local-state.ts';
import type { Counters, QuotaVerdict, Slot } from '../../state/shared-state.ts';
import type { CounterCalls, TakeBatch, VerdictBatch } from './calls.ts';
import type { Rpc } from './rpc.ts';

type Link = Pick<Rpc<unknown, CounterCalls>, 'ask' | 'tell' | 'flush'>;

/** A worker's counters. The primary keeps them, so they are exact. The quotas of one turn share one call. */
export class RemoteCounters {
  readonly #primary: Link;
  #batch: TakeBatch = [];
  #waiters: ((verdict: QuotaVerdict | Promise<never>) => void)[] = [];
  #lastSlot = 0;

  constructor(primary: Link) {
    this.#primary = primary;
  }

  counters(scope: string): Counters {
    return {
      take: (key, { limit, windowMs, sliding }) =>
        new Promise((resolve) => {
          this.#batch.push(scope, key, limit, windowMs, sliding);
          if (this.#waiters.push(resolve) === 1) flushThisTurn(this);
        }),
      pace: (key, pace) => this.#primary.ask('pace', scope, key, pace),
      occupy: async (key, limit) => {
        const slot = ++this.#lastSlot;
        const place = await this.#primary.ask('occupy', slot, scope, key, limit);
        return place === undefined ? undefined : { place, release: () => this.#primary.tell('release', slot) };
      },
    };
  }

  flush(): void {
    const waiters = this.#waiters;
    this.#primary.ask('take', this.#batch).then(
      (verdicts) => {
        for (const [index, resolve] of waiters.entries()) {
          const left = verdicts[2 * index] as number;
          resolve({ allowed: left >= 0, remaining: Math.max(0, left), resetMs: verdicts[2 * index + 1] as number });
        }
      },
      (error) => {
        for (const resolve of waiters) resolve(Promise.reject(error));
      },
    );
    this.#batch = [];
    this.#waiters = [];
    // This is the end of the turn already.
    this.#primary.flush();
  }
}

/** The primary's side, for one worker. Once that has ended, `releaseAll` gives its slots back. */
export function counterCalls(state: LocalState): { calls: CounterCalls; releaseAll(): void } {
  let held: Map<number, Slot> | undefined = new Map();
  const calls: CounterCalls = {
    take(batch) {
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
    },
    pace: (scope, key, pace) => state.pace(scope, key, pace),
    occupy(id, scope, key, limit) {
      // A worker's last calls can be read after its exit.
      const slot = held && state.slots.occupy(scope, key, limit);
      if (slot) held?.set(id, slot);
      return slot?.place;
    },
    release(id) {
      held?.get(id)?.release();
      held?.delete(id);
    },
  };
  const releaseAll = (): void => {
    for (const slot of held?.values() ?? []) slot.release();
    held = undefined;
  };
  return { calls, releaseAll };
}
