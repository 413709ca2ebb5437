import { Deadline } from '../base/clock.ts';
import { type ByteAccount, byteBudget, type Evictable, noRoom } from '../base/overload/byte-budget.ts';
import type { Exchange } from './exchange.ts';
import type { HeaderList } from './headers.ts';
import { type BodySink, CHUNKED } from './message.ts';

/** A body up to this size is kept while it is sent, so that it can be sent again after a failure. */
export const MAX_REPLAYED_BODY = 64 * 1024;
/** How long a body of unknown length is waited for, so that it can go on with one. */
export const GATHER_MS = 500;
const REPLAY_SLICE = 64 * 1024;
/** A peer that keeps up drains within the turn, so a large body ends the turn after this much. */
const BYTES_PER_TURN = 1024 * 1024;
const EMPTY: Buffer = Buffer.alloc(0);
/** An upload that takes longer than `STALL_MS` for this many bytes gives way when the budget is short. */
const PROGRESS_BYTES = 64 * 1024;
const STALL_MS = 5000;

/** A request's body, which can be looked at, streamed on, and streamed again for as long as it is small. */
export class RequestBody implements BodySink, Evictable {
  /** As for a message's `bodyLength`. */
  readonly length: number;
  readonly #exchange: Exchange;
  readonly #account: ByteAccount | undefined;
  /** Starts with everything received so far. Absent once a part has been let go. */
  #kept: Buffer | undefined = EMPTY;
  #size = 0;
  /** How much of `#kept` is counted in the account. */
  #counted = 0;
  #isLost = false;
  #progressAt = 0;
  #progressSize = 0;
  #maxKept = MAX_REPLAYED_BODY;
  #started = false;
  #complete = false;
  #trailers: HeaderList | undefined;
  #dropsTrailers = false;
  #gathers = true;
  #target: BodySink | undefined;
  /** How much the target has had. */
  #sent = 0;
  #paused = false;
  #turnEndsAt = BYTES_PER_TURN;
  #nextTurn: NodeJS.Immediate | undefined;
  #copies: BodySink[] | undefined;
  #onProgress: (() => void) | undefined;
  #watchers: ((chunk: Buffer) => void)[] | undefined;
  #gathering: { readonly deadline: Deadline; readonly proceed: () => void } | undefined;

  /** With a `replacement`, the client's own body is left unread. With an `account`, what is kept counts there. */
  constructor(exchange: Exchange, replacement?: Buffer, account?: ByteAccount) {
    this.#exchange = exchange;
    this.#account = account;
    this.length = replacement?.length ?? exchange.head.bodyLength;
    if (replacement) [this.#kept, this.#size, this.#complete] = [replacement, replacement.length, true];
  }

  /** Like `length`, but known once the whole body is in memory, unless only chunks can carry its trailers. */
  get lengthToSend(): number {
    return this.length === CHUNKED && this.#complete && this.#kept && !this.#trailers ? this.#size : this.length;
  }

  /** @internal */
  get isComplete(): boolean {
    return this.#complete;
  }

  get replayable(): boolean {
    return this.#kept !== undefined;
  }

  /** Whether it can no longer be sent on, since there was no room to keep it. */
  get isLost(): boolean {
    return this.#isLost;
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
   * If the client leaves first, the promise never settles. It rejects with Overloaded.
   */
  collect(limit: number): Promise<Buffer | undefined> {
    if (this.length > limit) return Promise.resolve(undefined);
    // Only asked, not taken: a length that a client merely declares must not keep others out.
    if (this.length > this.#size && this.#account?.hasRoom(this.length - this.#size) === false) {
      this.#lose();
      return Promise.reject(noRoom());
    }
    return new Promise((resolve, reject) => {
      const isSettled = (): boolean => this.#size > limit || this.#complete || this.#isLost;
      this.#onProgress = () => {
        if (!isSettled()) {
          this.#noteProgress();
          return;
        }
        this.release();
        this.#exchange.pauseBody();
        if (this.#isLost) reject(noRoom());
        else resolve(this.#size <= limit ? this.#kept?.subarray(0, this.#size) : undefined);
      };
      if (isSettled()) this.#onProgress();
      else this.#receive();
    });
  }

  /**
   * Calls `proceed` when the body has all come, or proves too large or too slow for that, or the budget is short.
   * It holds what would be kept for a retry anyway, and never loses the body.
   */
  gather(proceed: () => void): void {
    if (!this.#gathers || this.#complete || this.#size > MAX_REPLAYED_BODY) {
      proceed();
      return;
    }
    const deadline = new Deadline(() => this.#endGathering());
    deadline.set(GATHER_MS);
    this.#gathering = { deadline, proceed };
    this.#receive();
  }

  skipGathering(): void {
    this.#gathers = false;
  }

  /** Its `proceed` will not be called. */
  cancelGathering(): void {
    this.#gathering?.deadline.dispose();
    this.#gathering = undefined;
  }

  isStalled(now: number): boolean {
    return now - this.#progressAt > STALL_MS;
  }

  evict(): void {
    this.#lose();
    this.#onProgress?.();
  }

  /** Nobody waits for the whole of it any more. */
  release(): void {
    if (this.#progressAt > 0) byteBudget.evictable.delete(this);
    this.#onProgress = undefined;
  }

  /** Sends `target` the body from its first byte. */
  pipeTo(target: BodySink): void {
    this.#target = target;
    this.#sent = 0;
    this.#turnEndsAt = BYTES_PER_TURN;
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
      if (this.#sent >= this.#turnEndsAt) {
        this.#resumeNextTurn();
        return;
      }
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
    if (flowing && this.#size + end - start > this.#maxKept) this.#letGo();
    else if (this.#kept) {
      // What comes after a pause was asked for is no more than one read, and has nowhere else to go.
      if (this.#count(end - start) || !(flowing || this.#onProgress)) this.#keep(this.#kept, buffer, start, end);
      else if (flowing) this.#letGo();
      else this.#lose();
    }
    this.#size += end - start;
    if (flowing) {
      this.#sent = this.#size;
      this.#target?.onBodyData(buffer, start, end);
    }
    this.#onProgress?.();
    if (this.#gathering && (this.#size > MAX_REPLAYED_BODY || this.#counted < this.#size)) this.#endGathering();
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#complete = true;
    this.#trailers = this.#dropsTrailers ? undefined : trailers;
    if (this.#copies) for (const copy of this.#copies) copy.onBodyEnd(this.#trailers);
    if (this.#sent === this.#size) this.#endTarget();
    this.#onProgress?.();
    this.#endGathering();
  }

  #endGathering(): void {
    if (!this.#gathering) return;
    const { proceed } = this.#gathering;
    this.cancelGathering();
    this.#exchange.pauseBody();
    proceed();
  }

  /** One buffer that doubles: a buffer for each chunk would let tiny chunks cost a hundred times their size. */
  #keep(kept: Buffer, buffer: Buffer, start: number, end: number): void {
    const needed = this.#size + end - start;
    if (needed <= kept.length) {
      buffer.copy(kept, this.#size, start, end);
      return;
    }
    // Not filled, so that the spare room takes no memory until it is used.
    const isNearlyWhole = this.length >= needed && this.length <= 8 * needed;
    this.#kept = Buffer.allocUnsafe(isNearlyWhole ? this.length : Math.max(needed, 2 * kept.length));
    kept.copy(this.#kept, 0, 0, this.#size);
    buffer.copy(this.#kept, this.#size, start, end);
  }

  #count(bytes: number): boolean {
    // It must not be evicted to make room for itself.
    if (this.#progressAt > 0) byteBudget.evictable.delete(this);
    if (this.#account?.tryTake(bytes) === false) return false;
    this.#counted += bytes;
    return true;
  }

  #letGo(): void {
    this.#kept = undefined;
    this.#account?.giveBack(this.#counted);
    this.#counted = 0;
  }

  #lose(): void {
    this.#isLost = true;
    this.#letGo();
  }

  #noteProgress(): void {
    if (!this.#account) return;
    byteBudget.evictable.add(this);
    if (this.#progressAt > 0 && this.#size - this.#progressSize < PROGRESS_BYTES) return;
    [this.#progressAt, this.#progressSize] = [performance.now(), this.#size];
  }

  #resumeNextTurn(): void {
    this.#nextTurn ??= setImmediate(() => {
      this.#nextTurn = undefined;
      this.#turnEndsAt = this.#sent + BYTES_PER_TURN;
      if (!this.#paused) this.resume();
    });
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
