const EMPTY: Buffer = Buffer.alloc(0);

/** Collects copies of chunks in one buffer that doubles: a buffer each would let tiny chunks cost a hundred times their size. */
export class GrowingBuffer {
  size = 0;
  #buffer = EMPTY;

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.size);
  }

  add(chunk: Buffer): void {
    const needed = this.size + chunk.length;
    if (needed > this.#buffer.length) this.#buffer = Buffer.concat([this.bytes], Math.max(needed, 2 * this.size));
    this.size += chunk.copy(this.#buffer, this.size);
  }

  /** Gives its bytes away, and starts again. */
  take(): Buffer {
    const { bytes } = this;
    [this.#buffer, this.size] = [EMPTY, 0];
    return bytes;
  }
}
