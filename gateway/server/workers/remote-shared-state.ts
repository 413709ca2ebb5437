// The keeper's calls and news between processes, batched by turn of the event loop.
import { flushThisTurn } from '../../base/turn.ts';
import type { KeeperCalls, KeeperLink, News } from '../../state/shared-state-link.ts';
import type { KeeperRequest } from './messages.ts';
import { Questions } from './questions.ts';

/** A worker's side. */
export class RemoteKeeper implements KeeperLink {
  readonly answers = new Questions<unknown>();
  readonly #send: (requests: KeeperRequest[]) => void;
  readonly #listeners: ((news: News) => void)[] = [];
  #batch: KeeperRequest[] = [];

  constructor(send: (requests: KeeperRequest[]) => void) {
    this.#send = send;
  }

  readonly ask = ((call: keyof KeeperCalls, ...args: unknown[]) =>
    this.answers.ask((id) => this.#add({ call, args, id }))) as KeeperLink['ask'];

  tell(call: keyof KeeperCalls, ...args: unknown[]): void {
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

  #add(request: KeeperRequest): void {
    if (this.#batch.push(request) === 1) flushThisTurn(this);
  }
}

/** The primary's side. */
export function answerKeeper(
  keeper: KeeperLink,
  requests: readonly KeeperRequest[],
  reply: (id: number, answer: unknown) => void,
): void {
  for (const { call, args, id } of requests) {
    const answer: unknown = Reflect.apply(keeper.ask, keeper, [call, ...args]);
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
