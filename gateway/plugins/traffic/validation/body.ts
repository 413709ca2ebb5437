// Reads a body to validate it, and leaves the upstream no other way to read it.
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import { errorCode } from '../../../../src/errors.ts';
import type { RequestContext } from '../../api.ts';
import { bodyLimit } from '../../field-schemas.ts';
import { type Fields, parseFields, unambiguous } from './fields.ts';
import type { ForwardedHeaders } from './headers.ts';
import { readJson } from './json-text.ts';
import { encodingOf, type MediaType, parseMediaType, textOf } from './media-type.ts';
import { Misfit, quoted } from './misfit.ts';

export const maxBodySize = bodyLimit(
  'The most bytes of a body, before and after decompressing. A larger one is refused. A worker does nothing else while it parses one, so set this to what your API needs.',
);

/** No string can be much longer. */
const MAX_TEXT_BYTES = 500 * 1024 * 1024;
/** Looked up late, so that a start does not load zlib. */
const decoderOf = (coding: string): typeof gunzip | undefined =>
  new Map([
    ['gzip', gunzip],
    ['x-gzip', gunzip],
    ['deflate', inflate],
    ['br', brotliDecompress],
  ]).get(coding);

export const tooLarge = (limit: number): Misfit => new Misfit(`it is larger than ${limit} bytes`);

export function contentTypeOf(headers: ForwardedHeaders): MediaType | undefined {
  const [type, second] = headers.values(headers.keyFor('Content-Type') ?? '');
  if (second !== undefined) throw new Misfit('it has more than one Content-Type');
  return type ? parseMediaType(type) : undefined;
}

export class Body {
  readonly #context: RequestContext;
  readonly #received: Buffer;
  #bytes: Buffer;
  #isDecoded = false;

  private constructor(context: RequestContext, received: Buffer) {
    this.#context = context;
    this.#received = received;
    this.#bytes = received;
  }

  static async read(context: RequestContext, limit: number): Promise<Body> {
    const received = await context.readBody(Math.min(limit, MAX_TEXT_BYTES));
    if (!received) throw tooLarge(Math.min(limit, MAX_TEXT_BYTES));
    return new Body(context, received);
  }

  get bytes(): Buffer {
    return this.#bytes;
  }

  async decompress(limit: number): Promise<void> {
    const coding = this.#context.headers.get('content-encoding')?.toLowerCase() || 'identity';
    if (coding === 'identity') return;
    const decode = decoderOf(coding);
    if (!decode)
      throw new Misfit(`the Content-Encoding ${quoted(coding)} cannot be validated; use gzip, deflate or br`);
    const maxOutputLength = Math.min(limit, MAX_TEXT_BYTES);
    this.#bytes = await promisify(decode)(this.#bytes, { maxOutputLength }).catch((error: unknown) => {
      throw errorCode(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge(limit) : new Misfit(`it is not valid ${coding}`);
    });
    this.#isDecoded = true;
  }

  json(type: MediaType | undefined): unknown {
    const written = textOf(this.#bytes, type);
    // Windows tools start a file with a byte-order mark.
    const { value, text } = readJson(written.replace(/^\ufeff/, ''));
    if (text !== written) this.#bytes = Buffer.from(text, encodingOf(type));
    return value;
  }

  form(type: MediaType): Fields {
    const written = this.#bytes.toString('latin1');
    const fields = parseFields(written, encodingOf(type));
    const text = unambiguous(written);
    if (text !== written) this.#bytes = Buffer.from(text, 'latin1');
    return fields;
  }

  /** Sends the upstream what was validated, where that is not what came. */
  forward(): void {
    if (this.#isDecoded) this.#context.headers.remove('content-encoding');
    if (this.#bytes !== this.#received) this.#context.setBody(this.#bytes);
  }
}
