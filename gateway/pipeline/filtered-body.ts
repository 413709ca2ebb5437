import { setImmediate as nextTurn } from 'node:timers/promises';
import { scheduler } from '../base/overload/scheduler.ts';
import type { HeaderList } from '../http/headers.ts';
import { type ResponseHead, UNFRAMED } from '../http/message.ts';
import type { BodyFilter, FilteredResponse } from '../sdk/plugin.ts';
import type { Context } from './context.ts';
import { endsTurn, SLICE_BYTES } from './interception.ts';

/** With more than this waiting for the filters, the upstream is paused. */
const MAX_QUEUED_BYTES = 64 * 1024;

export interface NamedFilter {
  readonly plugin: string;
  readonly filter: BodyFilter;
}

export interface FilteredBodyOwner {
  /** The filters have caught up after `push` returned false. */
  onDrain(): void;
  onEnd(trailers: HeaderList | undefined): void;
  onError(error: unknown, plugin: string | undefined): void;
}

const CANCELLED = new Error('the response was given up');

/**
 * Passes a response through the plugins' body filters, with back-pressure on both sides.
 * The head waits for their first output, so that a filter that fails before then still gives a clean error.
 */
export class FilteredBody {
  readonly #context: Context;
  readonly #owner: FilteredBodyOwner;
  readonly #response: FilteredResponse;
  #queue: Buffer[] = [];
  #queuedBytes = 0;
  #state: 'open' | 'complete' | 'cancelled' = 'open';
  #failedPlugin: string | undefined;
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;

  constructor(context: Context, head: ResponseHead, filters: readonly NamedFilter[], owner: FilteredBodyOwner) {
    this.#context = context;
    this.#owner = owner;
    this.#response = {
      trailers: undefined,
      sendHead: () => {
        if (!this.#isCancelled && !context.exchange.responseStarted) context.exchange.sendHead(head);
      },
    };
    head.bodyLength = UNFRAMED;
    const output = filters.reduce((chunks, filter) => this.#through(filter, chunks), this.#read());
    this.#send(output).catch((error: unknown) => this.#isCancelled || owner.onError(error, this.#failedPlugin));
  }

  /** Returns false when the filters are behind. */
  push(buffer: Buffer, start: number, end: number): boolean {
    if (end > start) this.#queue.push(Buffer.copyBytesFrom(buffer, start, end - start));
    this.#queuedBytes += end - start;
    this.#wakeReader?.();
    return this.#queuedBytes <= MAX_QUEUED_BYTES;
  }

  end(trailers: HeaderList | undefined): void {
    if (this.#state === 'open') this.#state = 'complete';
    this.#response.trailers = trailers;
    this.#wakeReader?.();
  }

  onClientDrain(): void {
    this.#wakeWriter?.();
  }

  cancel(): void {
    this.#state = 'cancelled';
    this.#wakeReader?.();
    this.#wakeWriter?.();
  }

  get #isCancelled(): boolean {
    return this.#state === 'cancelled';
  }

  async *#read(): AsyncIterable<Buffer> {
    const source = this.#context.route ?? this.#context.exchange.peer;
    for (;;) {
      const hasWork = this.#queue.length > 0 || this.#state === 'complete';
      if (hasWork) await scheduler.turnFor(source);
      if (this.#isCancelled) throw CANCELLED;
      const queue = this.#queue;
      if (queue.length > 0) {
        const wasBehind = this.#queuedBytes > MAX_QUEUED_BYTES;
        [this.#queue, this.#queuedBytes] = [[], 0];
        if (wasBehind) this.#owner.onDrain();
        yield queue.length === 1 ? (queue[0] as Buffer) : Buffer.concat(queue);
      } else if (this.#state === 'complete') return;
      else await new Promise<void>((resolve) => (this.#wakeReader = resolve));
    }
  }

  async *#through({ plugin, filter }: NamedFilter, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    // Not before the source has had its turn: a response that came in one read then keeps its connection.
    await undefined;
    try {
      for await (const chunk of Buffer.isBuffer(filter) ? [filter] : filter(chunks, this.#response)) {
        yield Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
      }
    } catch (error) {
      this.#failedPlugin ??= plugin;
      throw error;
    }
  }

  async #send(output: AsyncIterable<Buffer>): Promise<void> {
    for await (const chunk of output) {
      if (this.#isCancelled) return;
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        if (endsTurn(at)) await nextTurn();
        if (this.#isCancelled) return;
        this.#response.sendHead();
        if (this.#context.sendBody(chunk, at, Math.min(chunk.length, at + SLICE_BYTES)) || this.#isCancelled) continue;
        await new Promise<void>((resolve) => (this.#wakeWriter = resolve));
      }
    }
    if (this.#isCancelled) return;
    this.#response.sendHead();
    this.#owner.onEnd(this.#response.trailers);
  }
}
