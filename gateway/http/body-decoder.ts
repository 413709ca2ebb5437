import { CR, expectLineEnd, FIELD_TEXT, parseFields } from './field-parser.ts';
import type { HeaderList } from './headers.ts';
import { type BodySink, CHUNKED, ProtocolError, UNFRAMED } from './message.ts';

const MAX_CHUNK_LINE_BYTES = 4096;
const TOKEN = "[!#$%&'*+.^_`|~\\w-]+";
const CHUNK_LINE = new RegExp(`^0*([0-9a-f]{1,12})(?:;${TOKEN}(?:=(?:${TOKEN}|"(?:[^"\\\\]|\\\\.)*"))?)*$`, 'i');

type State = 'done' | 'counted' | 'until-close' | 'chunk-size' | 'chunk-data' | 'chunk-end' | 'trailers';

/** Takes the framing off one body after another. It holds no bytes: an unfinished line is left unconsumed. */
export class BodyDecoder {
  trailers: HeaderList | undefined;
  #state: State = 'done';
  #remaining = 0;

  get done(): boolean {
    return this.#state === 'done';
  }

  get endsOnClose(): boolean {
    return this.#state === 'until-close';
  }

  /** UNFRAMED stands for a body that runs until the connection closes. */
  begin(length: number): void {
    this.trailers = undefined;
    this.#remaining = length;
    if (length === CHUNKED) this.#state = 'chunk-size';
    else if (length === UNFRAMED) this.#state = 'until-close';
    else this.#state = length === 0 ? 'done' : 'counted';
  }

  /** Passes the data to `sink`, and returns the position after the last byte consumed. */
  decode(buffer: Buffer, start: number, end: number, sink: Pick<BodySink, 'onBodyData'>): number {
    let at = start;
    while (at < end && this.#state !== 'done') {
      const next = this.#step(buffer, at, end, sink);
      if (next === at) break;
      at = next;
    }
    return at;
  }

  #step(buffer: Buffer, at: number, end: number, sink: Pick<BodySink, 'onBodyData'>): number {
    switch (this.#state) {
      case 'counted':
      case 'chunk-data': {
        const stop = Math.min(end, at + this.#remaining);
        this.#remaining -= stop - at;
        if (this.#remaining === 0) this.#state = this.#state === 'counted' ? 'done' : 'chunk-end';
        sink.onBodyData(buffer, at, stop);
        return stop;
      }
      case 'chunk-size':
        return this.#readChunkSize(buffer, at, end);
      case 'chunk-end':
        if (at + 1 === end && buffer[at] === CR) return at;
        expectLineEnd(buffer, at);
        this.#state = 'chunk-size';
        return at + 2;
      case 'trailers': {
        const section = parseFields(buffer, at, at, end);
        if (section === undefined) return at;
        if (section.text.length > 2) this.trailers = section.headers;
        this.#state = 'done';
        return at + section.text.length;
      }
      default:
        sink.onBodyData(buffer, at, end);
        return end;
    }
  }

  #readChunkSize(buffer: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end && FIELD_TEXT[buffer[at] as number] === 1) at++;
    if (at - start > MAX_CHUNK_LINE_BYTES) throw new ProtocolError(400, 'a chunk size line is too long');
    if (at === end || (at + 1 === end && buffer[at] === CR)) return start;
    expectLineEnd(buffer, at);
    const size = CHUNK_LINE.exec(buffer.toString('latin1', start, at))?.[1];
    if (size === undefined) throw new ProtocolError(400, 'a chunk size is malformed');
    this.#remaining = Number.parseInt(size, 16);
    this.#state = this.#remaining === 0 ? 'trailers' : 'chunk-data';
    return at + 2;
  }
}
