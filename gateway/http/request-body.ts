import type { Exchange } from './exchange.ts';
import type { HeaderList } from './headers.ts';
import type { BodySink } from './message.ts';

/** A body up to this size is kept while it is sent, so that it can be sent again after a failure. */
export const MAX_REPLAYED_BODY = 64 * 1024;

/** A request's body, which can be looked at, streamed on, and streamed again for as long as it is small. */
export class RequestBody implements BodySink {
  readonly #exchange: Exchange;
  /** Everything received so far, or nothing once a part has been let go. */
  #kept: Buffer[] | undefined = [];
  #size = 0;
  #started = false;
  #complete = false;
  #trailers: HeaderList | undefined;
  #target: BodySink | undefined;
  #onProgress: (() => void) | undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get replayable(): boolean {
    return this.#kept !== undefined;
  }

  /**
   * The whole body, or nothing if it is over `limit` bytes; it can still be piped afterwards.
   * If the client leaves first, the promise never settles.
   */
  collect(limit: number): Promise<Buffer | undefined> {
    if (this.#exchange.head.bodyLength > limit) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const isSettled = (): boolean => this.#size > limit || this.#complete;
      this.#onProgress = () => {
        if (!isSettled()) return;
        this.#onProgress = undefined;
        this.#exchange.pauseBody();
        const whole = this.#size <= limit && this.#kept ? Buffer.concat(this.#kept) : undefined;
        if (whole) this.#kept = [whole];
        resolve(whole);
      };
      if (isSettled()) this.#onProgress();
      else this.#flow();
    });
  }

  /** Sends `target` the body from its first byte. */
  pipeTo(target: BodySink): void {
    this.#target = target;
    for (const part of this.#kept ?? []) target.onBodyData(part, 0, part.length);
    if (this.#complete) target.onBodyEnd(this.#trailers);
    else this.#flow();
  }

  unpipe(): void {
    this.#target = undefined;
    this.#exchange.pauseBody();
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    this.#size += end - start;
    if (this.#target && this.#size > MAX_REPLAYED_BODY) this.#kept = undefined;
    this.#kept?.push(Buffer.from(buffer.subarray(start, end)));
    this.#target?.onBodyData(buffer, start, end);
    this.#onProgress?.();
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#complete = true;
    this.#trailers = trailers;
    this.#target?.onBodyEnd(trailers);
    this.#onProgress?.();
  }

  #flow(): void {
    this.#exchange.resumeBody();
    if (this.#started) return;
    this.#started = true;
    this.#exchange.readBody(this);
  }
}
