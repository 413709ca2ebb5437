// A JSON answer that grows with the rules. It is written an item at a time, and only as fast as it is read.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isObject } from '../../src/json.ts';
import { mapped, runInSlices, type Work } from '../base/time-slices.ts';
import type { Exchange } from '../http/exchange.ts';
import { UNFRAMED } from '../http/message.ts';
import { encodeReply, type Reply, sendReply } from '../http/reply.ts';

/** An answer that is shorter than one chunk goes out whole, with its length. */
const CHUNK_LENGTH = 256 * 1024;

class Listed {
  readonly items: readonly unknown[];
  readonly present: (item: never) => unknown;

  constructor(items: readonly unknown[], present: Listed['present']) {
    this.items = items;
    this.present = present;
  }
}

/** Stands for a list, as a body, as a field of one, or as a field of such a list's item. */
export function listed<T>(items: readonly T[], present: (item: T) => unknown = (item) => item): object {
  return new Listed(items, present);
}

/** `body`, with each of its fields that is a list made ready for `longReply`. */
export function withListsListed(body: object): object {
  return Object.fromEntries(
    Object.entries(body).map(([name, field]) => [name, Array.isArray(field) ? listed(field) : field]),
  );
}

export interface LongReply extends Reply {
  readonly pieces: Iterator<string> & Iterable<string>;
}

export function longReply(body: object, status = 200): LongReply {
  function* pieces(): Generator<string> {
    yield* piecesOf(body);
    yield '\n';
  }
  return { status, headers: { 'Content-Type': 'application/json' }, pieces: pieces() };
}

export function* piecesOf(value: unknown): Generator<string> {
  if (value instanceof Listed) {
    yield '[';
    for (const [index, item] of value.items.entries()) {
      if (index > 0) yield ',';
      yield* piecesOf(value.present(item as never));
    }
    yield ']';
  } else if (isObject(value) && Object.values(value).some((field) => field instanceof Listed)) {
    for (const [index, [name, field]] of Object.entries(value)
      .filter(([, each]) => each !== undefined)
      .entries()) {
      yield `${index === 0 ? '{' : ','}${JSON.stringify(name)}:`;
      yield* piecesOf(field);
    }
    yield '}';
  } else yield JSON.stringify(value);
}

export async function joined(pieces: Iterable<string>): Promise<string> {
  return (await runInSlices(mapped(pieces, (piece) => piece))).join('');
}

/** Resolves when all is sent, or the client has left. */
export async function sendPieces(exchange: Exchange, { pieces, ...reply }: LongReply): Promise<void> {
  let state = 'open' as 'open' | 'behind' | 'over';
  let wake = (): void => {};
  const become = (next: typeof state): void => {
    if (state !== 'over') state = next;
    wake();
  };
  exchange.observer = { onClientDrain: () => become('open'), onClientAbort: () => become('over') };

  function send(text: string, isLast: boolean): void {
    const body = Buffer.from(text);
    if (isLast && !exchange.responseStarted) sendReply(exchange, { ...reply, body });
    else {
      if (!exchange.responseStarted)
        exchange.sendHead({ ...encodeReply({ ...reply, body: '' }).head, bodyLength: UNFRAMED });
      if (!exchange.write(body, 0, body.length)) become('behind');
      if (isLast) exchange.end();
    }
    if (isLast) become('over');
  }

  function* sendWhileOpen(): Work {
    for (let text = ''; state === 'open'; yield) {
      const { done = false, value = '' } = pieces.next();
      text += value;
      if (!done && text.length < CHUNK_LENGTH) continue;
      send(text, done);
      text = '';
    }
  }

  await runInSlices(sendWhileOpen());
  while (state !== 'over') {
    if (state === 'behind') await new Promise<void>((resolve) => (wake = resolve));
    await nextTurn();
    await runInSlices(sendWhileOpen());
  }
}
