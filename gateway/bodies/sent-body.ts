// A decompressed body, as each kind of parser would see it.
import type { Fields } from './fields.ts';
import { readJsonBytes } from './json.ts';
import { FORM, isJsonType, MULTIPART, parseMediaType, withoutBom } from './media-type.ts';
import { type Part, parseMultipart } from './multipart.ts';
import { quoted, ValidationFailure } from './validation-failure.ts';

export interface Json {
  readonly value: unknown;
  /** Names that some object has twice. Absent if there are too many to list. */
  readonly repeated: readonly string[] | undefined;
}

const MAX_DEPTH = 1000;
const MAX_REPEATED_NAMES = 100;
const CHARSET = /charset\s*=\s*["']?([^\s;"']*)/gi;
/** In these, an ASCII byte is always that character. */
const EXTENDS_ASCII = /^(utf-?8|(us-)?ascii|iso[-_]?8859.*|latin-?\d|(windows-|cp)125\d|koi8-\w+|euc-\w+|gb2312)$/i;
/** In these it may be half of another, which changes nothing in a form, where such halves are percent-encoded. */
const DOUBLE_BYTE = /^(gbk|gb18030|big5.*|shift[-_]jis|sjis|windows-31j)$/i;
/** Space, and what UTF-16, UTF-32 and byte-order marks put before the first character. */
const LEAD = new Set([0x20, 0x09, 0x0a, 0x0d, 0x0b, 0x0c, 0x00, 0xef, 0xbb, 0xbf, 0xfe, 0xff]);

/** Go's and .NET's decoders match names in any case. */
export const folded = (name: string): string => name.toUpperCase().toLowerCase();
export const isSpellingOf = (name: string, sent: string): boolean =>
  sent.length === name.length && (sent === name || folded(sent) === folded(name));

/** Its methods throw a ValidationFailure where they cannot tell what an upstream would read. */
export class SentBody {
  readonly bytes: Buffer;
  /** In lower case, without parameters. */
  readonly type: string;
  readonly #header: string;
  #json: Json | ValidationFailure | undefined;
  #parts: Fields<Part> | undefined;
  #text: string | undefined;

  /** `contentTypes` are the values of that header. */
  constructor(bytes: Buffer, contentTypes: readonly string[]) {
    this.bytes = bytes;
    this.#header = [...new Set(contentTypes)].join(', ');
    this.type = this.#header
      .replace(/[;,].*/s, '')
      .trim()
      .toLowerCase();
  }

  /** A character for each byte. */
  get text(): string {
    this.#text ??= this.bytes.toString('latin1');
    return this.#text;
  }

  get isJson(): boolean {
    return isJsonType(this.type);
  }

  get isMultipart(): boolean {
    return this.type.startsWith('multipart/');
  }

  /** Rack and Python's cgi read a body without a type as a form. */
  get mayBeForm(): boolean {
    return this.type === '' || this.type.startsWith(FORM);
  }

  /** Many handlers decode JSON without a look at the type. Some allow a comment before it. */
  get mayBeJson(): boolean {
    if (this.isJson) return true;
    // The length that starts a gRPC message can look like a brace in UTF-32, but the next character's first byte is 0.
    if (this.type.startsWith('application/grpc') && this.bytes[0] === 0 && this.bytes[1] === 0 && this.bytes[4])
      return false;
    let at = 0;
    while (LEAD.has(this.bytes[at] as number)) at++;
    return /^[[{/]/.test(this.bytes.toString('latin1', at, at + 1));
  }

  checkType(): void {
    if (this.#header.replace(/"[^"]*"/g, '').includes(','))
      throw new ValidationFailure('it has more than one Content-Type');
  }

  checkCharset(header = this.#header): void {
    for (const [, charset = ''] of header.matchAll(CHARSET)) {
      const isPlain = DOUBLE_BYTE.test(charset) && !(this.mayBeJson && /[\x80-\xff]\\/.test(this.text));
      if (!isPlain && !EXTENDS_ASCII.test(charset))
        throw new ValidationFailure(`the charset ${quoted(charset)} cannot be read; send UTF-8`, 415);
    }
  }

  /** Many parsers recognise JSON in these by its first bytes. */
  checkWidth(): void {
    if (this.bytes.subarray(0, 4).includes(0))
      throw new ValidationFailure('it is in UTF-16 or UTF-32; send UTF-8', 415);
  }

  /** Whether even a lenient parser could find this name in it. */
  mayHaveName(name: string): boolean {
    return this.bytes.includes(0x5c) || this.bytes.includes(0) || this.text.toLowerCase().includes(name.toLowerCase());
  }

  /** Rack finds fields in any multipart, and names a part that has no Content-Disposition by its other headers. */
  mayHavePart(name: string): boolean {
    if (this.type === MULTIPART) return true;
    const text = this.text.toLowerCase();
    return text.includes('content-disposition') || text.includes(name.replace(/[\W_].*/s, '').toLowerCase());
  }

  /** Returns the failure and does not throw it, since a body that is not JSON may be something else. */
  json(): Json | ValidationFailure {
    this.#json ??= this.#parseJson();
    return this.#json;
  }

  parts(): Fields<Part> {
    this.#parts ??= parseMultipart(this.bytes, parseMediaType(this.#header));
    return this.#parts;
  }

  #parseJson(): Json | ValidationFailure {
    const repeated = new Set<string>();
    const onRepeatedName = (name: string) => repeated.size > MAX_REPEATED_NAMES || repeated.add(name);
    try {
      this.checkWidth();
      const source = { bytes: withoutBom(this.bytes), encoding: 'utf8' } as const;
      const { value } = readJsonBytes(source, { maxDepth: MAX_DEPTH, onRepeatedName });
      return { value, repeated: repeated.size > MAX_REPEATED_NAMES ? undefined : [...repeated] };
    } catch (error) {
      if (error instanceof ValidationFailure) return error;
      throw error;
    }
  }
}

export function refuseRepeats({ repeated }: Json, matters: (name: string) => boolean): void {
  if (!repeated) throw new ValidationFailure('its JSON has many names twice in one object');
  const name = repeated.find(matters);
  if (name !== undefined) throw new ValidationFailure(`its JSON has ${quoted(name)} twice in one object`);
}
