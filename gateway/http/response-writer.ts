import { FRAMING_ROLES, Role } from './header-roles.ts';
import type { HeaderList } from './headers.ts';
import { type RequestHead, type ResponseHead, statusAllowsBody } from './message.ts';
import type { WriteBuffer } from './write-buffer.ts';

let dateSecond = 0;
let dateLine = '';

function currentDateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== dateSecond) [dateSecond, dateLine] = [second, `Date: ${new Date().toUTCString()}\r\n`];
  return dateLine;
}

/** Frames one HTTP/1.x response after another, whatever framing their source had. */
export class ResponseWriter {
  readonly #writeBuffer: WriteBuffer;
  #framing: 'none' | 'counted' | 'chunked' | 'until-close' = 'none';
  #firstByteSent = false;

  constructor(writeBuffer: WriteBuffer) {
    this.#writeBuffer = writeBuffer;
  }

  /** Whether only a reset can tell the client that the body is not whole. */
  get endsOnClose(): boolean {
    return this.#framing === 'until-close';
  }

  /** Sends the one byte that every response starts with, ahead of the rest. */
  writeFirstByte(): void {
    if (!this.#firstByteSent) this.#writeBuffer.writeText('H');
    this.#firstByteSent = true;
  }

  writeInterim(head: ResponseHead, moreLines = ''): void {
    this.#writeBuffer.writeText(`${this.#statusLine(head)}${head.headers.serialise(FRAMING_ROLES)}${moreLines}\r\n`);
  }

  /** Returns whether the connection can stay open afterwards. */
  writeHead(head: ResponseHead, request: Pick<RequestHead, 'method' | 'version'>, mayStayOpen: boolean): boolean {
    const { status, headers, bodyLength } = head;
    const isHttp11 = request.version === '1.1';
    let text = this.#statusLine(head) + headers.serialise(FRAMING_ROLES);
    if (!headers.sawRole(Role.date)) text += currentDateLine();
    if (bodyLength >= 0 && status !== 204) text += `Content-Length: ${bodyLength}\r\n`;

    if (request.method === 'HEAD' || !statusAllowsBody(status)) this.#framing = 'none';
    else if (bodyLength >= 0) this.#framing = 'counted';
    else this.#framing = isHttp11 ? 'chunked' : 'until-close';
    if (this.#framing === 'chunked') text += 'Transfer-Encoding: chunked\r\n';

    const staysOpen = mayStayOpen && this.#framing !== 'until-close';
    if (!staysOpen) text += 'Connection: close\r\n';
    else if (!isHttp11) text += 'Connection: keep-alive\r\n';
    this.#writeBuffer.writeText(`${text}\r\n`);
    return staysOpen;
  }

  writeData(buffer: Buffer, start: number, end: number): void {
    if (this.#framing === 'chunked') this.#writeBuffer.writeChunk(buffer, start, end);
    else if (this.#framing !== 'none') this.#writeBuffer.writeBytes(buffer, start, end);
  }

  writeEnd(trailers: HeaderList | undefined): void {
    if (this.#framing === 'chunked') this.#writeBuffer.writeLastChunk(trailers);
    this.#framing = 'none';
  }

  #statusLine({ status, reason }: ResponseHead): string {
    const line = status === 200 && reason === 'OK' ? 'HTTP/1.1 200 OK\r\n' : `HTTP/1.1 ${status} ${reason}\r\n`;
    if (!this.#firstByteSent) return line;
    this.#firstByteSent = false;
    return line.slice(1);
  }
}
