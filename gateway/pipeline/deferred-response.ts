import type { HeaderList } from '../http/headers.ts';
import type { ResponseHead } from '../http/message.ts';
import type { Responder } from './forwarder.ts';

/** What has come of a response while its plugins wait for their turn. The upstream is paused meanwhile. */
export class DeferredResponse {
  head: ResponseHead | undefined;
  /** A failure's status, or the trailers of a whole response. */
  end: number | { readonly trailers: HeaderList | undefined } | undefined;
  readonly #chunks: Buffer[] = [];

  add(buffer: Buffer, start: number, end: number): false {
    this.#chunks.push(Buffer.copyBytesFrom(buffer, start, end - start));
    return false;
  }

  /** Returns whether the upstream may go on. */
  replay(responder: Pick<Responder, 'beginResponse' | 'writeBody' | 'endResponse' | 'fail'>): boolean {
    if (this.head && !responder.beginResponse(this.head)) return false;
    let hasRoom = true;
    for (const chunk of this.#chunks) hasRoom = responder.writeBody(chunk, 0, chunk.length) && hasRoom;
    if (this.end === undefined) return hasRoom;
    if (typeof this.end === 'number') responder.fail(this.end);
    else responder.endResponse(this.end.trailers);
    return false;
  }
}
