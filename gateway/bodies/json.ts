// Reads JSON from bytes in memory that is in proportion to them, whatever its shape.
import { hexValue } from './fields.ts';
import { BACKSLASH, endOfString, findRepeats, nameAt, QUOTE } from './json-names.ts';
import { type JsonBytes, LargeJson, parseRange, type Segment } from './large-json.ts';
import { ValidationFailure } from './validation-failure.ts';

export interface JsonOptions {
  readonly maxDepth: number;
  /** A list or an object of more bytes is a LargeJson. */
  readonly chunkBytes?: number;
  readonly onRepeatedName?: (name: string) => void;
}

const CHUNK_BYTES = 128 * 1024;
const [COMMA, COLON, MINUS, PLUS, DOT, ZERO, NINE] = [0x2c, 0x3a, 0x2d, 0x2b, 0x2e, 0x30, 0x39];
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = [0x7b, 0x7d, 0x5b, 0x5d];
const [LOWER_CASE, LETTER_E, LETTER_F, LETTER_T, LETTER_U] = [0x20, 0x65, 0x66, 0x74, 0x75];
const ESCAPES = Buffer.from('"\\/bfnrt');
/** Scans never overlap, so all that are small share this. */
const FIRST_NAMES = new Int32Array(1024);

const invalidJson = (): ValidationFailure => new ValidationFailure('it is not valid JSON');

/**
 * Parsers differ on which of two members with one name counts. Here it is the last, and `bytes` come back
 * without the others. The rest of them stay as they are, since writing them anew would round large numbers.
 */
export function readJsonBytes(source: JsonBytes, options: JsonOptions): { value: unknown; bytes: Buffer } {
  const scan = new Scan(source, options);
  const large = scan.document();
  const { bytes, encoding } = source;
  if (scan.overruled) return readJsonBytes({ bytes: without(bytes, scan.overruled), encoding }, options);
  return { value: large ?? parseRange(source, 0, bytes.length), bytes };
}

class Scan {
  /** A bit for each byte, set where a member starts that a later one overrules. */
  overruled: Uint8Array | undefined = undefined;
  readonly #source: JsonBytes;
  readonly #bytes: Buffer;
  readonly #options: JsonOptions;
  readonly #chunkBytes: number;
  #at = 0;
  /** Where the names of the open objects start. */
  #names = FIRST_NAMES;
  #nameCount = 0;

  constructor(source: JsonBytes, options: JsonOptions) {
    this.#source = source;
    this.#bytes = source.bytes;
    this.#options = options;
    this.#chunkBytes = options.chunkBytes ?? CHUNK_BYTES;
  }

  document(): LargeJson | undefined {
    this.#skipSpace();
    const large = this.#value(1);
    if (this.#skipSpace() !== -1) throw invalidJson();
    return large;
  }

  #value(depth: number): LargeJson | undefined {
    const first = this.#peek();
    if (first === OPEN_LIST || first === OPEN_OBJECT) return this.#container(first === OPEN_LIST, depth);
    if (first === QUOTE) this.#string();
    else if (first <= NINE) this.#number();
    else this.#word(first === LETTER_T ? 'true' : first === LETTER_F ? 'false' : 'null');
    return undefined;
  }

  #container(isList: boolean, depth: number): LargeJson | undefined {
    const { maxDepth } = this.#options;
    if (depth > maxDepth) throw new ValidationFailure(`its JSON nests deeper than ${maxDepth} levels`);
    const opened = this.#at++;
    const close = isList ? CLOSE_LIST : CLOSE_OBJECT;
    const firstName = this.#nameCount;
    let segments: Segment[] | undefined;
    let size = 0;
    // The small items since the last segment.
    let runStart = 0;
    let runEnd = 0;
    for (; this.#skipSpace() !== close; size++) {
      if (size > 0) this.#pass(COMMA);
      const start = this.#at;
      const nameEnd = isList ? start : this.#name();
      const valueStart = this.#at;
      const value = this.#value(depth + 1);
      const end = this.#at;
      if (end - (runStart || start) > this.#chunkBytes) {
        segments ??= [];
        if (runStart > 0) segments.push({ start: runStart, end: runEnd });
        runStart = 0;
        if (end - start > this.#chunkBytes) {
          segments.push({ start, end, single: { nameEnd, start: valueStart, value } });
          continue;
        }
      }
      runStart ||= start;
      runEnd = end;
    }
    this.#at++;
    if (!isList && size > 1) findRepeats(this.#source, this.#names, firstName, this.#nameCount, this.#overrule);
    this.#nameCount = firstName;
    if (this.#at - opened <= this.#chunkBytes) return undefined;
    segments ??= [];
    if (runStart > 0) segments.push({ start: runStart, end: runEnd });
    return new LargeJson(this.#source, isList, size, segments);
  }

  /** Passes a name and its colon, and gives where the name ends. */
  #name(): number {
    if (this.#peek() !== QUOTE) throw invalidJson();
    if (this.#nameCount === this.#names.length) {
      const more = new Int32Array(4 * this.#nameCount);
      more.set(this.#names);
      this.#names = more;
    }
    this.#names[this.#nameCount++] = this.#at;
    this.#string();
    const end = this.#at;
    this.#skipSpace();
    this.#pass(COLON);
    return end;
  }

  readonly #overrule = (start: number): void => {
    this.overruled ??= new Uint8Array((this.#bytes.length >> 3) + 1);
    this.overruled[start >> 3] = (this.overruled[start >> 3] as number) | (1 << (start & 7));
    this.#options.onRepeatedName?.(nameAt(this.#source, start));
  };

  #string(): void {
    const bytes = this.#bytes;
    for (let at = this.#at + 1; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (byte === QUOTE) {
        this.#at = at + 1;
        return;
      }
      if (byte < 0x20) break;
      if (byte !== BACKSLASH) continue;
      const escaped = bytes[++at] ?? 0;
      const digits = escaped === LETTER_U ? 4 : 0;
      if (digits === 0 && !ESCAPES.some((each) => each === escaped)) break;
      for (let digit = 0; digit < digits; digit++) if (Number.isNaN(hexValue(bytes[++at]))) throw invalidJson();
    }
    throw invalidJson();
  }

  #number(): void {
    this.#take(MINUS);
    if (!this.#take(ZERO)) this.#digits();
    if (this.#take(DOT)) this.#digits();
    if ((this.#peek() | LOWER_CASE) !== LETTER_E) return;
    this.#at++;
    if (!this.#take(PLUS)) this.#take(MINUS);
    this.#digits();
  }

  #digits(): void {
    const start = this.#at;
    for (let byte = this.#peek(); byte >= ZERO && byte <= NINE; byte = this.#peek()) this.#at++;
    if (this.#at === start) throw invalidJson();
  }

  #word(word: string): void {
    for (let index = 0; index < word.length; index++) if (!this.#take(word.charCodeAt(index))) throw invalidJson();
  }

  /** -1 at the end. */
  #peek(): number {
    return this.#at < this.#bytes.length ? (this.#bytes[this.#at] as number) : -1;
  }

  #take(byte: number): boolean {
    if (this.#peek() !== byte) return false;
    this.#at++;
    return true;
  }

  /** Passes a mark that must be there, and the space after it. */
  #pass(byte: number): void {
    if (!this.#take(byte)) throw invalidJson();
    this.#skipSpace();
  }

  /** Gives the byte after it. */
  #skipSpace(): number {
    for (; ; this.#at++) {
      const byte = this.#peek();
      if (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09) return byte;
    }
  }
}

function without(bytes: Buffer, overruled: Uint8Array): Buffer {
  const kept = Buffer.allocUnsafe(bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length; ) {
    if ((overruled[at >> 3] as number) & (1 << (at & 7))) at = pastMember(bytes, at);
    else kept[size++] = bytes[at++] as number;
  }
  return kept.subarray(0, size);
}

/** A member that is overruled is not the last, so it ends with a comma. */
function pastMember(bytes: Buffer, start: number): number {
  let at = start;
  for (let depth = 0; depth > 0 || bytes[at] !== COMMA; ) {
    const byte = bytes[at];
    if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    at = byte === QUOTE ? endOfString(bytes, at) : at + 1;
  }
  return at + 1;
}
