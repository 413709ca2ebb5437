/** Reads a body by the byte, however it is cut into chunks. */
export class ChunkReader {
  readonly #source: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#source = chunks[Symbol.asyncIterator]();
  }

  /** The next `count` bytes, or fewer at the end. They stay to be read. */
  async peek(count: number): Promise<Buffer> {
    const parts = [this.#held];
    for (let size = this.#held.length; size < count; ) {
      const { done, value } = await this.#source.next();
      if (done) break;
      parts.push(value);
      size += value.length;
    }
    if (parts.length > 1) this.#held = Buffer.concat(parts);
    return this.#held.subarray(0, count);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw new Error('the packed body ends too soon');
    this.#held = this.#held.subarray(count);
    return bytes;
  }

  async *rest(): AsyncIterable<Buffer> {
    if (this.#held.length > 0) yield this.#held;
    for (let next = await this.#source.next(); !next.done; next = await this.#source.next()) yield next.value;
  }

  async close(): Promise<void> {
    await this.#source.return?.();
  }
}
