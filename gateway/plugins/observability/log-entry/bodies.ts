// The start of a body, copied as it passes.

import { brotliDecompressSync, constants, unzipSync } from 'node:zlib';
import { MASK } from '../../../../src/resources/secrets.ts';
import type { RequestContext } from '../../api.ts';
import { tryHold } from '../../try-hold.ts';

/** Decompressing holds up other requests, so it stops here. */
const MAX_DECODED_BYTES = 4 * 1024 * 1024;

export class BodyCopy {
  readonly #holder: Pick<RequestContext, 'hold'> | undefined;
  #limit: number;
  /** One buffer that doubles: a buffer for each chunk would let tiny chunks cost a hundred times their size. */
  #bytes = Buffer.alloc(0);
  #size = 0;

  /** With a `holder`, the copy ends early where the byte budget has no room. */
  constructor(limit: number, holder?: Pick<RequestContext, 'hold'>) {
    this.#holder = holder;
    this.#limit = limit;
  }

  readonly take = (chunk: Buffer): void => {
    const more = Math.min(chunk.length, this.#limit - this.#size);
    if (more > 0 && this.#holder && !tryHold(this.#holder, more)) this.#limit = this.#size;
    const needed = Math.min(this.#size + chunk.length, this.#limit);
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], Math.min(2 * needed, this.#limit));
    this.#size += chunk.copy(this.#bytes, this.#size, 0, needed - this.#size);
  };

  /** Nothing if there was no body. */
  read(encoding: string | undefined): Buffer | undefined {
    const bytes = this.#bytes.subarray(0, this.#size);
    if (bytes.length === 0) return undefined;
    try {
      return decode(bytes, encoding?.toLowerCase()).subarray(0, this.#limit);
    } catch {
      if (bytes.toString() === MASK) return bytes;
      return Buffer.from(`(a body in ${encoding}, damaged or too large to decode)`);
    }
  }
}

function decode(bytes: Buffer, encoding: string | undefined): Buffer {
  const maxOutputLength = MAX_DECODED_BYTES;
  if (encoding === 'br')
    return brotliDecompressSync(bytes, { maxOutputLength, finishFlush: constants.BROTLI_OPERATION_FLUSH });
  if (encoding !== 'gzip' && encoding !== 'x-gzip' && encoding !== 'deflate') return bytes;
  return unzipSync(bytes, { maxOutputLength, finishFlush: constants.Z_SYNC_FLUSH });
}
