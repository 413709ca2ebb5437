// The shared state's calls and news between processes, batched by turn of the event loop.
import { flushThisTurn } from '../../base/turn.ts';
import type { News, SharedStateCalls, SharedStateLink } from '../../state/shared-state-link.ts';
import type { SharedStateRequest } from './messages.ts';
import { Questions } from './questions.ts';

/** A worker's side. */
export class RemoteSharedState implements SharedStateLink {
  readonly answers = new Questions<unknown>();
  readonly #send: (requests: SharedStateRequest[]) => void;
  readonly #listeners: ((news: News) => void)[] = [];
  #batch: SharedStateRequest[] = [];

  constructor(send: (requests: SharedStateRequest[]) => void) {
    this.#send = send;
  }

  readonly ask = ((call: keyof SharedStateCalls, ...args: unknown[]) =>
    this.answers.ask((id) => this.#add({ call, args, id }))) as SharedStateLink['ask'];

  tell(call: keyof SharedStateCalls, ...args: unknown[]): void {
    this.#add({ call, args });
  }

  listen(listener: (news: News) => void): void {
    this.#listeners.push(listener);
  }

  hear(batch: readonly News[]): void {
    for (const news of batch) for (const listener of this.#listeners) listener(news);
  }

  flush(): void {
    this.#send(this.#batch);
    this.#batch = [];
  }

  #add(request: SharedStateRequest): void {
    if (this.#batch.push(request) === 1) flushThisTurn(this);
  }
}

/** The primary's side. */
export function answerSharedState(
  sharedState: SharedStateLink,
  requests: readonly SharedStateRequest[],
  reply: (id: number, answer: unknown) => void,
): void {
  for (const { call, args, id } of requests) {
    const answer: unknown = Reflect.apply(sharedState.ask, sharedState, [call, ...args]);
    if (id === undefined) continue;
    // What is known now goes at once, ahead of any news that outdates it.
    if (answer instanceof Promise) void answer.then((value) => reply(id, value));
    else reply(id, answer);
  }
}

export function batchNews(deliver: (batch: News[]) => Promise<void>): (news?: News) => Promise<void> {
  let batch: News[] = [];
  let delivered: Promise<void> | undefined;
  return (news) => {
    if (news) batch.push(news);
    delivered ??= new Promise((resolve) =>
      flushThisTurn({
        flush() {
          resolve(deliver(batch));
          [batch, delivered] = [[], undefined];
        },
      }),
    );
    return delivered;
  };
}
