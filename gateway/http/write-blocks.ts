// Recycled memory for what is written. A fresh Buffer or string for each body would pile up until the next collection.
import type { Socket } from 'node:net';

export const BLOCK_BYTES = 64 * 1024;
const MAX_SPARE_BLOCKS = 32;

const spareBlocks: Buffer[] = [];

export function takeBlock(): Buffer {
  return spareBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
}

export function recycleBlock(block: Buffer): void {
  if (spareBlocks.length < MAX_SPARE_BLOCKS) spareBlocks.push(block);
}

/** A block in which a turn's small messages lie end to end. */
class SharedBlock {
  readonly bytes = takeBlock();
  used = 0;
  drafts = 0;
  /** A socket has yet to send some of it, so it is never written over. */
  isLent = false;
}

let current: SharedBlock | undefined;

/** One small message, put together in a shared block. */
export class Draft {
  #block: SharedBlock | undefined = undefined;
  #start = 0;
  #end = 0;

  get size(): number {
    return this.#end - this.#start;
  }

  /** Call before each `add`. It fails for a draft that has no room behind it. */
  makeRoom(size: number): boolean {
    if (this.#block) return this.#end === this.#block.used && this.#end + size <= BLOCK_BYTES;
    if (!current || current.used + size > BLOCK_BYTES) current = new SharedBlock();
    current.drafts++;
    this.#block = current;
    this.#start = this.#end = current.used;
    return true;
  }

  addText(bytes: string): void {
    const block = this.#block as SharedBlock;
    this.#end = block.used += block.bytes.write(bytes, this.#end, 'latin1');
  }

  addBytes(buffer: Buffer, start: number, end: number): void {
    const block = this.#block as SharedBlock;
    this.#end = block.used += buffer.copy(block.bytes, this.#end, start, end);
  }

  /** Empties the draft. */
  takeText(): string {
    const block = this.#block as SharedBlock;
    const text = block.bytes.toString('latin1', this.#start, this.#end);
    this.#leave(block);
    return text;
  }

  /** Empties the draft into a socket that is writable. */
  sendTo(socket: Socket): void {
    // What will have to queue gets a copy, so that a stalled peer holds one block at most.
    if (socket.writableLength > 0 || socket.writableCorked > 0) {
      socket.write(this.takeText(), 'latin1');
      return;
    }
    const block = this.#block as SharedBlock;
    socket.write(block.bytes.subarray(this.#start, this.#end));
    if (socket.writableLength > 0) block.isLent = true;
    this.#leave(block);
  }

  discard(): void {
    if (this.#block) this.#leave(this.#block);
  }

  #leave(block: SharedBlock): void {
    this.#block = undefined;
    this.#start = this.#end = 0;
    if (--block.drafts > 0 || block.isLent) return;
    if (block === current) block.used = 0;
    else recycleBlock(block.bytes);
  }
}
