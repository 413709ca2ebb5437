import type { Socket } from 'node:net';
import { flushThisTurn } from '../base/turn.ts';
import { flattened } from './bytes.ts';
import { ANY_ROLE } from './header-roles.ts';
import type { HeaderList } from './headers.ts';
import { BLOCK_BYTES, Draft, recycleBlock, takeBlock } from './write-blocks.ts';

/** Node writes a string of up to this size from the stack, with no allocation. */
const SMALL_WRITE = 16 * 1024;

/** Gathers what one event-loop turn writes to a socket into one system call. */
export class WriteBuffer {
  /** How many writes have reached the socket. */
  writes = 0;
  /** How much it has been given. */
  bytes = 0;
  readonly #socket: Socket;
  /** TLS finishes every write later, which would keep a shared block from being used again. */
  readonly #mayDraft: boolean;
  // What is waiting is in one of these, never in both.
  #text = '';
  readonly #draft = new Draft();

  constructor(socket: Socket) {
    this.#socket = socket;
    this.#mayDraft = !('encrypted' in socket);
  }

  /** Whether the peer is behind. If so, the socket will emit `drain`. */
  get congested(): boolean {
    return this.#socket.writableNeedDrain && this.#socket.writableLength > 0;
  }

  get isEmpty(): boolean {
    return this.#waiting === 0 && this.#socket.writableLength === 0;
  }

  writeText(bytes: string): void {
    if (this.#waiting === 0) flushThisTurn(this);
    this.bytes += bytes.length;
    const draft = this.#draft;
    if (draft.size === 0) this.#text += bytes;
    else if (draft.makeRoom(bytes.length)) draft.addText(bytes);
    else this.#text = draft.takeText() + bytes;
    if (this.#waiting >= SMALL_WRITE) this.flush();
  }

  /** Copies the bytes, so the caller may reuse `buffer`. */
  writeBytes(buffer: Buffer, start: number, end: number): void {
    if (end - start >= SMALL_WRITE / 2) this.#writeLarge(buffer, start, end);
    else if (start < end) this.#writeSmall(buffer, start, end);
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

  prepare(): void {
    if (this.#text !== '') this.#text = flattened(this.#text);
  }

  flush(): void {
    if (this.#waiting === 0) return;
    const socket = this.#socket;
    const text = this.#text;
    this.#text = '';
    if (!socket.writable) {
      this.#draft.discard();
      return;
    }
    this.writes++;
    if (text === '') this.#draft.sendTo(socket);
    else socket.write(text, 'latin1');
  }

  get #waiting(): number {
    return this.#text.length + this.#draft.size;
  }

  #writeSmall(buffer: Buffer, start: number, end: number): void {
    const draft = this.#draft;
    if (!this.#mayDraft || !draft.makeRoom(this.#text.length + end - start)) {
      this.writeText(buffer.toString('latin1', start, end));
      return;
    }
    if (this.#waiting === 0) flushThisTurn(this);
    this.bytes += end - start;
    if (this.#text !== '') draft.addText(this.#text);
    this.#text = '';
    draft.addBytes(buffer, start, end);
    if (draft.size >= SMALL_WRITE) this.flush();
  }

  #writeLarge(buffer: Buffer, start: number, end: number): void {
    const socket = this.#socket;
    if (!socket.writable) return;
    this.bytes += end - start;
    socket.cork();
    this.flush();
    for (let at = start; at < end; at += BLOCK_BYTES) {
      const block = takeBlock();
      const size = buffer.copy(block, 0, at, end);
      this.writes++;
      socket.write(block.subarray(0, size), (error) => {
        if (!error) recycleBlock(block);
      });
    }
    socket.uncork();
  }
}
