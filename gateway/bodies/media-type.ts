import { isUtf8 } from 'node:buffer';
import { quoted, ValidationFailure } from './validation-failure.ts';

export interface MediaType {
  /** In lower case, without parameters. */
  readonly name: string;
  readonly parameters: ReadonlyMap<string, string>;
}

export type Encoding = 'utf8' | 'latin1';

export const MULTIPART = 'multipart/form-data';
export const FORM = 'application/x-www-form-urlencoded';
export const isJsonType = (name: string): boolean => /[/+]json$/.test(name);

const TOKEN = "[!#$%&'*+.^_`|~\\w-]+";
const NAME = new RegExp(`^${TOKEN}(?:/${TOKEN})?`);
const PARAMETER = new RegExp(`[ \\t]*;[ \\t]*(?:(${TOKEN})=(?:([^\\s",;]+)|"((?:[^"\\\\]|\\\\.)*)"))?`, 'y');
const ENCODINGS: ReadonlyMap<string, Encoding> = new Map([
  ['utf-8', 'utf8'],
  ['utf8', 'utf8'],
  ['us-ascii', 'utf8'],
  ['iso-8859-1', 'latin1'],
]);

/** Reads a Content-Type or a Content-Disposition. It refuses what two parsers could read in two ways. */
export function parseMediaType(header: string): MediaType {
  const malformed = () => new ValidationFailure(`${quoted(header)} is not one well-formed type`);
  const name = NAME.exec(header)?.[0];
  if (name === undefined) throw malformed();
  const parameters = new Map<string, string>();
  for (PARAMETER.lastIndex = name.length; PARAMETER.lastIndex < header.length; ) {
    const [found, key, bare, inQuotes = ''] = PARAMETER.exec(header) ?? [];
    if (found === undefined || (key && parameters.has(key.toLowerCase()))) throw malformed();
    if (key) parameters.set(key.toLowerCase(), bare ?? inQuotes);
  }
  return { name: name.toLowerCase(), parameters };
}

/** In UTF-7 or EBCDIC, the same bytes would tell the upstream something else. */
export function encodingOf(type: MediaType | undefined): Encoding {
  const charset = type?.parameters.get('charset') ?? 'utf-8';
  const encoding = ENCODINGS.get(charset.toLowerCase());
  if (!encoding) throw new ValidationFailure(`the charset ${quoted(charset)} cannot be validated; send UTF-8`);
  return encoding;
}

export function checkedEncoding(bytes: Buffer, type: MediaType | undefined): Encoding {
  const encoding = encodingOf(type);
  if (encoding === 'utf8' && !isUtf8(bytes)) throw new ValidationFailure('it is not valid UTF-8');
  return encoding;
}

export const textOf = (bytes: Buffer, type: MediaType | undefined): string =>
  bytes.toString(checkedEncoding(bytes, type));

/** Windows tools start a file with a byte-order mark. */
export const withoutBom = (bytes: Buffer): Buffer =>
  bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
