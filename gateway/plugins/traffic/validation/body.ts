// Reads a body to validate it, and leaves the upstream no other way to read it.
import { type Fields, parseFields, unambiguous } from '../../../bodies/fields.ts';
import { readJsonBytes } from '../../../bodies/json.ts';
import { checkedEncoding, encodingOf, type MediaType, parseMediaType, withoutBom } from '../../../bodies/media-type.ts';
import { isPacked, unpack } from '../../../bodies/unpack.ts';
import { tooLarge, ValidationFailure } from '../../../bodies/validation-failure.ts';
import type { RequestContext } from '../../api.ts';
import { bodyLimit } from '../../field-schemas.ts';
import type { ForwardedHeaders } from './headers.ts';
import { MAX_DEPTH } from './json-text.ts';

export const maxBodySize = bodyLimit(
  'The most bytes of a body, before and after decompressing. A larger one is refused. Large bodies are held in memory and validated one at a time, so set this to what your API needs.',
);

/** No string can be much longer. */
const MAX_TEXT_BYTES = 500 * 1024 * 1024;

export function contentTypeOf(headers: ForwardedHeaders): MediaType | undefined {
  const [type, second] = headers.values(headers.keyFor('Content-Type') ?? '');
  if (second !== undefined) throw new ValidationFailure('it has more than one Content-Type');
  return type ? parseMediaType(type) : undefined;
}

/** What a body holds, and its bytes as the upstream is to get them. */
export interface Parsed<Value> {
  readonly value: Value;
  readonly bytes: Buffer;
}

export function parseJsonBody(bytes: Buffer, type: MediaType | undefined): Parsed<unknown> {
  const encoding = checkedEncoding(bytes, type);
  return readJsonBytes({ bytes: encoding === 'utf8' ? withoutBom(bytes) : bytes, encoding }, { maxDepth: MAX_DEPTH });
}

export function parseFormBody(bytes: Buffer, type: MediaType): Parsed<Fields> {
  return { value: parseFields(bytes.toString('latin1'), encodingOf(type)), bytes: unambiguous(bytes) };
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
    const coding = this.#context.headers.get('content-encoding');
    if (!isPacked(coding)) return;
    this.#bytes = await unpack(this.#bytes, coding, Math.min(limit, MAX_TEXT_BYTES), this.#context);
    this.#isDecoded = true;
  }

  /** Takes the bytes that the validation wrote anew, if it did. */
  replace(bytes: Buffer | undefined): void {
    if (!bytes) return;
    this.#context.hold(bytes.length);
    this.#bytes = bytes;
  }

  /** Sends the upstream what was validated, where that is not what came. */
  forward(): void {
    if (this.#isDecoded) this.#context.headers.remove('content-encoding');
    if (this.#bytes !== this.#received) this.#context.setBody(this.#bytes);
  }
}
