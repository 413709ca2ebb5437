import type { Socket } from 'node:net';
import { ANY_ROLE } from './header-roles.ts';
import type { HeaderList } from './headers.ts';
import { flushThisTurn } from './turn.ts';

/** Node writes a string of up to this size from the stack, with no allocation. */
const SMALL_WRITE = 16 * 1024;
const BLOCK_BYTES = 64 * 1024;
const MAX_SPARE_BLOCKS = 32;

// Large writes are copied into recycled blocks; a fresh Buffer each would pile up until the next collection.
const spareBlocks: Buffer[] = [];

/** Gathers what one event-loop turn writes to a socket into one system call. */
export class Outbox {
  /** How many writes have reached the socket. */
  writes = 0;
  /** How much it has been given. */
  bytes = 0;
  readonly #socket: Socket;
  #text = '';

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** Whether the peer is behind. If so, the socket will emit `drain`. */
  get congested(): boolean {
    return this.#socket.writableNeedDrain && this.#socket.writableLength > 0;
  }

  get isEmpty(): boolean {
    return this.#text === '' && this.#socket.writableLength === 0;
  }

  writeText(bytes: string): void {
    if (this.#text === '') flushThisTurn(this);
    this.#text += bytes;
    this.bytes += bytes.length;
    if (this.#text.length >= SMALL_WRITE) this.flush();
  }

  /** Copies the bytes, so the caller may reuse `buffer`. */
  writeBytes(buffer: Buffer, start: number, end: number): void {
    if (end - start < SMALL_WRITE / 2) {
      this.writeText(buffer.toString('latin1', start, end));
      return;
    }
    const socket = this.#socket;
    if (!socket.writable) return;
    this.bytes += end - start;
    socket.cork();
    this.flush();
    for (let at = start; at < end; at += BLOCK_BYTES) {
      const block = spareBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
      const size = buffer.copy(block, 0, at, end);
      this.writes++;
      socket.write(block.subarray(0, size), (error) => {
        if (!error && spareBlocks.length < MAX_SPARE_BLOCKS) spareBlocks.push(block);
      });
    }
    socket.uncork();
  }

  writeChunk(buffer: Buffer, start: number, end: number): void {
    if (start === end) return;
    this.writeText(`${(end - start).toString(16)}\r\n`);
    this.writeBytes(buffer, start, end);
    this.writeText('\r\n');
  }

  /** Headers that the gateway acts on are left out: nothing checked them in a trailer. */
  writeLastChunk(trailers: HeaderList | undefined): void {
    this.writeText(trailers === undefined ? '0\r\n\r\n' : `0\r\n${trailers.serialise(ANY_ROLE)}\r\n`);
  }

  flush(): void {
    const text = this.#text;
    if (text === '') return;
    this.#text = '';
    if (!this.#socket.writable) return;
    this.writes++;
    this.#socket.write(text, 'latin1');
  }
}
