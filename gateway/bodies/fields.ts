// Query strings and forms.

import { grouped } from '../../src/grouping.ts';
import type { Encoding } from './media-type.ts';
import { quoted, ValidationFailure } from './validation-failure.ts';

export type Fields<Value = string> = ReadonlyMap<string, readonly Value[]>;

export const MAX_FIELDS = 10_000;

const [SPACE, QUOTE, PERCENT, PLUS, SEMICOLON] = [0x20, 0x22, 0x25, 0x2b, 0x3b];

export function splitPair(pair: string): [name: string, value: string] {
  const equals = pair.indexOf('=');
  return equals < 0 ? [pair, ''] : [pair.slice(0, equals), pair.slice(equals + 1)];
}

/** Byte by byte: `replace` would need hundreds of megabytes for the escapes that a large body can have. */
export function decodeField(part: string, encoding: Encoding): string {
  if (!/[%+\x80-\xff]/.test(part)) return part;
  const bytes = Buffer.from(part, 'latin1');
  let size = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    const escaped = byte === PERCENT ? 16 * hexValue(bytes[at + 1]) + hexValue(bytes[at + 2]) : Number.NaN;
    if (escaped >= 0) at += 2;
    bytes[size++] = escaped >= 0 ? escaped : byte === PLUS ? SPACE : byte;
  }
  return bytes.toString(encoding, 0, size);
}

/** NaN for what is no hexadecimal digit. */
export function hexValue(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const letter = (byte | 0x20) - 0x61;
  return letter >= 0 && letter < 6 ? 10 + letter : Number.NaN;
}

export function parseFields(bytes: string, encoding: Encoding = 'utf8'): Fields {
  const decode = (part: string): string => decodeField(part, encoding);
  const pairs = bytes.split('&', MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) throw new ValidationFailure(`it has more than ${MAX_FIELDS} fields`, 413);
  return grouped(pairs.filter(Boolean).map((pair) => splitPair(pair).map(decode) as [string, string]));
}

/** The same fields, spelled so that no server splits them at a semicolon, or reads the whole as JSON. */
export function unambiguous(bytes: Buffer): Buffer {
  if (!bytes.includes(SEMICOLON) && !bytes.includes(QUOTE)) return bytes;
  const spelled = Buffer.allocUnsafe(3 * bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte !== SEMICOLON && byte !== QUOTE) spelled[size++] = byte;
    else for (const char of byte === QUOTE ? '%22' : '%3B') spelled[size++] = char.charCodeAt(0);
  }
  return spelled.subarray(0, size);
}

/** PHP, Rails and Express read `role[]` as `role`, which would then reach them unchecked. */
export function refuseLookalikes(fields: Fields<unknown>, isPlainName: (name: string) => boolean): void {
  for (const name of fields.keys()) {
    const stem = name.split('[', 1)[0] ?? '';
    if (stem !== name && isPlainName(stem) && !isPlainName(name))
      throw new ValidationFailure(`${quoted(name)} could be taken for ${quoted(stem)}`);
  }
}
