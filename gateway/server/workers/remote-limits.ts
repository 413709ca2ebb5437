// Pacing and slots for workers. Quotas, the common case, have the flatter messages of remote-counters.ts.
import { flushThisTurn } from '../../base/turn.ts';
import type { LocalState } from '../../state/local-state.ts';
import type { Counters, Slot } from '../../state/shared-state.ts';
import type { LimitAnswer, LimitCall } from './messages.ts';

/** A worker's side. The primary answers batches in order. */
export class RemoteLimits {
  readonly #send: (calls: LimitCall[]) => void;
  readonly #sent: ((answer: LimitAnswer) => void)[][] = [];
  #pending: { call: LimitCall; resolve(answer: LimitAnswer): void }[] = [];
  #lastSlot = 0;

  constructor(send: (calls: LimitCall[]) => void) {
    this.#send = send;
  }

  counters(scope: string): Pick<Counters, 'pace' | 'occupy'> {
    return {
      pace: (key, pace) => this.#ask({ type: 'pace', scope, key, pace }),
      occupy: async (key, limit) => {
        const id = ++this.#lastSlot;
        const place = await this.#ask({ type: 'occupy', scope, key, limit, id });
        return place === undefined ? undefined : { place, release: () => void this.#ask({ type: 'release', id }) };
      },
    };
  }

  flush(): void {
    this.#sent.push(this.#pending.map(({ resolve }) => resolve));
    this.#send(this.#pending.map(({ call }) => call));
    this.#pending = [];
  }

  receive(answers: readonly LimitAnswer[]): void {
    for (const [index, resolve] of this.#sent.shift()?.entries() ?? []) resolve(answers[index]);
  }

  #ask(call: LimitCall): Promise<LimitAnswer> {
    return new Promise((resolve) => {
      if (this.#pending.push({ call, resolve }) === 1) flushThisTurn(this);
    });
  }
}

/** The primary's side. `held` has that worker's slots, to give back if it dies. */
export function answerLimitCall(state: LocalState, held: Map<number, Slot>, call: LimitCall): LimitAnswer {
  if (call.type === 'pace') return state.pace(call.scope, call.key, call.pace);
  if (call.type === 'release') {
    held.get(call.id)?.release();
    held.delete(call.id);
    return undefined;
  }
  const slot = state.slots.occupy(call.scope, call.key, call.limit);
  if (slot) held.set(call.id, slot);
  return slot?.place;
}
