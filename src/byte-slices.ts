import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_BYTES = 256 * 1024;
const COPIES_PER_TURN = 16;

/** A large body piece by piece, with a turn of the event loop between pieces. */
export async function* byteSlices<T extends Uint8Array>(bytes: T): AsyncIterable<T> {
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    if (at > 0) await nextTurn();
    yield bytes.subarray(at, at + SLICE_BYTES) as T;
  }
}

/** Copies chunks of any size into slices, and joins those at the end, so that no single copy is a long one. */
export class BodyCollector {
  size = 0;
  #full: Buffer[] = [];
  #last = Buffer.alloc(0);

  add(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; ) {
      const filled = this.size - this.#full.length * SLICE_BYTES;
      const needed = Math.min(SLICE_BYTES, filled + chunk.length - at);
      if (needed > this.#last.length) {
        const grown = this.#full.length > 0 ? SLICE_BYTES : Math.min(SLICE_BYTES, Math.max(needed, 2 * filled));
        this.#last = Buffer.concat([this.#last], grown);
      }
      const copied = chunk.copy(this.#last, filled, at);
      at += copied;
      this.size += copied;
      if (filled + copied < SLICE_BYTES) continue;
      this.#full.push(this.#last);
      this.#last = Buffer.alloc(0);
    }
  }

  /** Gives its bytes away, and starts again. */
  async take(): Promise<Buffer> {
    const [slices, size] = [[...this.#full, this.#last].reverse(), this.size];
    this.drop();
    if (slices.length === 1) return (slices[0] as Buffer).subarray(0, size);
    const whole = Buffer.allocUnsafe(size);
    for (let at = 0; at < size; at += SLICE_BYTES) {
      (slices.pop() as Buffer).copy(whole, at);
      if (slices.length % COPIES_PER_TURN === 0) await nextTurn();
    }
    return whole;
  }

  drop(): void {
    [this.#full, this.#last, this.size] = [[], Buffer.alloc(0), 0];
  }
}
