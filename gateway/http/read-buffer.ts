const EMPTY: Buffer = Buffer.alloc(0);

/** The bytes that a connection has received and not yet consumed: `buffer` from `offset` on. */
export class ReadBuffer {
  buffer = EMPTY;
  offset = 0;

  get size(): number {
    return this.buffer.length - this.offset;
  }

  add(data: Buffer): void {
    this.buffer = this.size === 0 ? data : Buffer.concat([this.buffer.subarray(this.offset), data]);
    this.offset = 0;
  }

  consumeTo(offset: number): void {
    if (offset < this.buffer.length) this.offset = offset;
    else this.clear();
  }

  clear(): void {
    this.buffer = EMPTY;
    this.offset = 0;
  }
}
