// The one budget for all the bytes that a process's requests hold or unpack.
import { Overloaded } from './overloaded.ts';

export const DEFAULT_BUDGET_BYTES = 256 * 1024 * 1024;
/** The last eighth of the budget is kept for requests that hold no more than this, so large ones cannot crowd them out. */
const SMALL_BYTES = 256 * 1024;
const RESERVE_SHARE = 1 / 8;

/** An upload that can be refused halfway, to make room for others. */
export interface Evictable {
  isStalled(now: number): boolean;
  /** Gives its bytes back before it returns. */
  evict(): void;
}

class ByteBudget {
  limit = DEFAULT_BUDGET_BYTES;
  held = 0;
  readonly evictable = new Set<Evictable>();

  /** Whether a holder of `own` bytes may have `more`. */
  hasRoom(own: number, more: number): boolean {
    if (this.#fits(own, more)) return true;
    const now = performance.now();
    for (const upload of this.evictable) {
      if (!upload.isStalled(now)) continue;
      upload.evict();
      if (this.#fits(own, more)) return true;
    }
    return false;
  }

  #fits(own: number, more: number): boolean {
    if (own + more <= SMALL_BYTES) return this.held + more <= this.limit;
    const reserve = this.limit * RESERVE_SHARE;
    // The only large holder may go past the budget: waiting would not help it, and its rule allows its size.
    return this.held + more <= this.limit - reserve || this.held - own <= reserve;
  }
}

export const byteBudget = new ByteBudget();

/** For what a request can do without and may keep for long. It gets half, so that it cannot crowd out bodies. */
export const hasSpareBytes = (bytes: number): boolean => byteBudget.held + bytes <= byteBudget.limit / 2;

export const noRoom = (): Overloaded =>
  new Overloaded('bytes', `requests hold ${byteBudget.held} bytes of a budget of ${byteBudget.limit}`);

/** What one request has taken from the budget. */
export class ByteAccount {
  #held = 0;
  #isClosed = false;

  hasRoom(bytes: number): boolean {
    return byteBudget.hasRoom(this.#held, bytes);
  }

  tryTake(bytes: number): boolean {
    if (this.#isClosed) return true;
    if (!this.hasRoom(bytes)) return false;
    this.#held += bytes;
    byteBudget.held += bytes;
    return true;
  }

  giveBack(bytes: number): void {
    if (this.#isClosed) return;
    this.#held -= bytes;
    byteBudget.held -= bytes;
  }

  /** Returns what gives the bytes back. Throws Overloaded. */
  hold(bytes: number): () => void {
    if (!this.tryTake(bytes)) throw noRoom();
    let left = bytes;
    return () => {
      this.giveBack(left);
      left = 0;
    };
  }

  /** Gives everything back. What is taken later is not counted, since nobody would give it back. */
  close(): void {
    this.giveBack(this.#held);
    this.#isClosed = true;
  }
}
