import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import type { HeaderList } from '../http/headers.ts';
import { type ResponseHead, statusAllowsBody } from '../http/message.ts';
import { encodeReply, errorReply } from '../http/reply.ts';
import type { Answer, Interceptor, Recorder } from '../sdk/interceptor.ts';
import type { Context, Interception } from './context.ts';
import type { Responder } from './forwarder.ts';

export const SLICE_BYTES = 64 * 1024;

/** A client that keeps up never asks for a pause, so a large body takes one after each megabyte. */
export const endsTurn = (offset: number): boolean => offset > 0 && offset % (16 * SLICE_BYTES) === 0;

/** Where a response comes from. */
export interface ResponseSource {
  /** Whoever takes the body has caught up. */
  resume(): void;
  close(): void;
}

/** Sends an interceptor's answer, no faster than the client takes it. */
export class Playback implements ResponseSource {
  #wake: (() => void) | undefined;
  #isClosed = false;

  /** Returns a promise unless it went in one piece. */
  play({ head, body, source = 'rules' }: Answer, context: Context, responder: Responder): Promise<void> | undefined {
    const { method, exchange } = context;
    context.responseSource = source;
    if (method === 'HEAD' && exchange.head.method !== 'HEAD') head.bodyLength = 0;
    const hasBody = method !== 'HEAD' && statusAllowsBody(head.status);
    if (!responder.beginResponse(head)) return undefined;
    if (hasBody) {
      if (!Buffer.isBuffer(body) || body.length > SLICE_BYTES) return this.#stream(body, responder);
      responder.writeBody(body, 0, body.length);
    }
    responder.endResponse(undefined);
    return undefined;
  }

  resume(): void {
    this.#wake?.();
  }

  close(): void {
    this.#isClosed = true;
    this.#wake?.();
  }

  async #stream(body: Answer['body'], responder: Responder): Promise<void> {
    for await (const chunk of Buffer.isBuffer(body) ? [body] : body) {
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        if (endsTurn(at)) await nextTurn();
        if (this.#isClosed) return;
        if (responder.writeBody(chunk, at, Math.min(chunk.length, at + SLICE_BYTES)) || this.#isClosed) continue;
        await new Promise<void>((resolve) => (this.#wake = resolve));
      }
      if (this.#isClosed) return;
    }
    responder.endResponse(undefined);
  }
}

/**
 * Passes the upstream's response on, and lets an interceptor record it.
 * What would complete the response is held until the record is made, so that the client's next request finds it.
 */
export class Recording implements Responder, ResponseSource {
  readonly report: Responder['report'];
  #upstream: ResponseSource | undefined;
  readonly #context: Context;
  readonly #interceptor: Interceptor;
  readonly #next: Responder;
  #recorder: Recorder | undefined;
  #hasBegun = false;
  /** Below 0 for a body of unknown length. */
  #remaining = -1;
  #heldHead: ResponseHead | undefined;
  #heldChunk: Buffer | undefined;
  #waits = 0;
  #isClientBehind = false;
  #isClosed = false;

  /** One for each interceptor, the first nearest to the client. The response goes to the one that is returned. */
  static through(interceptions: readonly Interception[], context: Context, client: Responder): Recording | undefined {
    let last: Recording | undefined;
    for (const { interceptor } of interceptions) last = new Recording(context, interceptor, last ?? client);
    return last;
  }

  private constructor(context: Context, interceptor: Interceptor, next: Responder) {
    this.#context = context;
    this.#interceptor = interceptor;
    this.#next = next;
    this.report = (...line) => next.report(...line);
  }

  /** Says where the response comes from. Returns the source as the client's end sees it. */
  from(upstream: ResponseSource): ResponseSource {
    this.#upstream = upstream;
    return this.#next instanceof Recording ? this.#next.from(this) : this;
  }

  beginResponse(head: ResponseHead): boolean {
    this.#record(head);
    this.#remaining = this.#context.method === 'HEAD' || !statusAllowsBody(head.status) ? 0 : head.bodyLength;
    if (!this.#recorder || this.#remaining !== 0) return this.#next.beginResponse(head);
    this.#heldHead = head;
    return true;
  }

  writeBody(buffer: Buffer, start: number, end: number): boolean {
    const chunk = buffer.subarray(start, end);
    const written = this.#recorder?.write(chunk);
    this.#remaining -= chunk.length;
    if (written) {
      this.#waits++;
      this.#after(written, () => --this.#waits === 0 && !this.#isClientBehind && this.#upstream?.resume());
    }
    if (this.#recorder && this.#remaining === 0) this.#heldChunk ??= Buffer.from(chunk);
    else if (!this.#next.writeBody(buffer, start, end)) this.#isClientBehind = true;
    return this.#waits === 0 && !this.#isClientBehind;
  }

  endResponse(trailers: HeaderList | undefined): void {
    if (trailers) this.#abort();
    this.#context.upstreamEndedAt ||= performance.now();
    this.#commit(() => {
      if (this.#heldHead && !this.#next.beginResponse(this.#heldHead)) return;
      if (this.#heldChunk) this.#next.writeBody(this.#heldChunk, 0, this.#heldChunk.length);
      this.#next.endResponse(trailers);
    });
  }

  fail(status: number): void {
    if (this.#hasBegun) this.#abort();
    else {
      const { head, body } = encodeReply(errorReply(status));
      this.#context.responseSource = 'proxy';
      this.#record(head);
      void this.#recorder?.write(body);
    }
    this.#commit(() => this.#next.fail(status));
  }

  beginTunnel(head: ResponseHead, upstream: Socket): void {
    this.#next.beginTunnel(head, upstream);
  }

  resume(): void {
    this.#isClientBehind = false;
    if (this.#waits === 0) this.#upstream?.resume();
  }

  close(): void {
    this.#isClosed = true;
    this.#abort();
    this.#upstream?.close();
  }

  #record(head: ResponseHead): void {
    this.#hasBegun = true;
    // For `$status` and `$upstream_http_*`. To the flow, the response has not come yet.
    this.#context.response = head;
    try {
      this.#recorder = this.#interceptor.record(head);
    } catch (error) {
      this.#reportFailure(error);
    }
    this.#context.response = undefined;
  }

  #commit(proceed: () => void): void {
    const committed = this.#recorder?.commit();
    this.#recorder = undefined;
    if (committed) this.#after(committed, proceed);
    else proceed();
  }

  #abort(): void {
    this.#recorder?.abort();
    this.#recorder = undefined;
  }

  #after(wait: Promise<void>, proceed: () => void): void {
    void wait.catch((error: unknown) => this.#reportFailure(error)).then(() => this.#isClosed || proceed());
  }

  #reportFailure(error: unknown): void {
    this.report('error', 'cannot record the response', { cause: describeError(error) });
  }
}
