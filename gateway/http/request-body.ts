import type { Exchange } from './exchange.ts';
import type { HeaderList } from './headers.ts';
import type { BodySink } from './message.ts';

/** A body up to this size is kept while it is sent, so that it can be sent again after a failure. */
export const MAX_REPLAYED_BODY = 64 * 1024;
const REPLAY_SLICE = 64 * 1024;
const EMPTY: Buffer = Buffer.alloc(0);

/** A request's body, which can be looked at, streamed on, and streamed again for as long as it is small. */
export class RequestBody implements BodySink {
  /** As for a message's `bodyLength`. */
  readonly length: number;
  readonly #exchange: Exchange;
  /** Starts with everything received so far. Absent once a part has been let go. */
  #kept: Buffer | undefined = EMPTY;
  #size = 0;
  #maxKept = MAX_REPLAYED_BODY;
  #started = false;
  #complete = false;
  #trailers: HeaderList | undefined;
  #dropsTrailers = false;
  #target: BodySink | undefined;
  /** How much the target has had. */
  #sent = 0;
  #paused = false;
  #copies: BodySink[] | undefined;
  #onProgress: (() => void) | undefined;
  #watchers: ((chunk: Buffer) => void)[] | undefined;

  /** With a `replacement`, the client's own body is left unread. */
  constructor(exchange: Exchange, replacement?: Buffer) {
    this.#exchange = exchange;
    this.length = replacement?.length ?? exchange.head.bodyLength;
    if (replacement) [this.#kept, this.#size, this.#complete] = [replacement, replacement.length, true];
  }

  get replayable(): boolean {
    return this.#kept !== undefined;
  }

  /** The whole body, if it has all come and is still in memory. */
  get whole(): Buffer | undefined {
    return this.#complete ? this.#kept?.subarray(0, this.#size) : undefined;
  }

  keepUpTo(limit: number): void {
    if (this.length <= limit) this.#maxKept = Math.max(this.#maxKept, limit);
  }

  /** Lends `watcher` what has come, and then each chunk that someone else reads. */
  watch(watcher: (chunk: Buffer) => void): void {
    if (this.#kept && this.#size > 0) watcher(this.#kept.subarray(0, this.#size));
    this.#watchers = [...(this.#watchers ?? []), watcher];
  }

  /** Like `watch`, and tells of the end too. */
  copyTo(sink: BodySink): void {
    this.watch((chunk) => sink.onBodyData(chunk, 0, chunk.length));
    if (this.#complete) sink.onBodyEnd(this.#trailers);
    else this.#copies = [...(this.#copies ?? []), sink];
  }

  /**
   * The whole body, or nothing if it is over `limit` bytes; it can still be piped afterwards.
   * If the client leaves first, the promise never settles.
   */
  collect(limit: number): Promise<Buffer | undefined> {
    if (this.length > limit) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const isSettled = (): boolean => this.#size > limit || this.#complete;
      this.#onProgress = () => {
        if (!isSettled()) return;
        this.#onProgress = undefined;
        this.#exchange.pauseBody();
        resolve(this.#size <= limit ? this.#kept?.subarray(0, this.#size) : undefined);
      };
      if (isSettled()) this.#onProgress();
      else this.#receive();
    });
  }

  /** Sends `target` the body from its first byte. */
  pipeTo(target: BodySink): void {
    this.#target = target;
    this.#sent = 0;
    this.resume();
  }

  dropTrailers(): void {
    this.#dropsTrailers = true;
    this.#trailers = undefined;
  }

  unpipe(): void {
    this.#target = undefined;
    this.pause();
  }

  pause(): void {
    this.#paused = true;
    this.#exchange.pauseBody();
  }

  resume(): void {
    this.#paused = false;
    while (this.#target && this.#kept && this.#sent < this.#size && !this.#paused) {
      const start = this.#sent;
      this.#sent = Math.min(this.#size, start + REPLAY_SLICE);
      this.#target.onBodyData(this.#kept, start, this.#sent);
    }
    if (!this.#target || this.#sent < this.#size) return;
    if (this.#complete) this.#endTarget();
    else if (!this.#paused) this.#receive();
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    if (this.#watchers) for (const watcher of this.#watchers) watcher(buffer.subarray(start, end));
    const flowing = this.#target !== undefined && this.#sent === this.#size;
    if (flowing && this.#size + end - start > this.#maxKept) this.#kept = undefined;
    else this.#keep(buffer, start, end);
    this.#size += end - start;
    if (flowing) {
      this.#sent = this.#size;
      this.#target?.onBodyData(buffer, start, end);
    }
    this.#onProgress?.();
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#complete = true;
    this.#trailers = this.#dropsTrailers ? undefined : trailers;
    if (this.#copies) for (const copy of this.#copies) copy.onBodyEnd(this.#trailers);
    if (this.#sent === this.#size) this.#endTarget();
    this.#onProgress?.();
  }

  /** One buffer that doubles: a buffer for each chunk would let tiny chunks cost a hundred times their size. */
  #keep(buffer: Buffer, start: number, end: number): void {
    if (!this.#kept) return;
    const needed = this.#size + end - start;
    if (needed > this.#kept.length) this.#kept = Buffer.concat([this.#kept], Math.max(needed, 2 * this.#kept.length));
    buffer.copy(this.#kept, this.#size, start, end);
  }

  #endTarget(): void {
    const target = this.#target;
    this.#target = undefined;
    target?.onBodyEnd(this.#trailers);
  }

  #receive(): void {
    this.#exchange.resumeBody();
    if (this.#started) return;
    this.#started = true;
    this.#exchange.readBody(this);
  }
}
