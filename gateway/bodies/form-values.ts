// One field of a form or of multipart, however many fields there are.
import { decodeField, splitPair } from './fields.ts';
import type { SentBody } from './sent-body.ts';
import { ValidationFailure } from './validation-failure.ts';

/** A value as a byte string, and what is odd about the way it was sent, if anything is. */
export type SentValue = readonly [value: string, oddity?: string];

/** Beyond this, a part with a file's name is a file to every parser. */
const MAX_FILE_AS_FIELD_BYTES = 1024;
const OTHER_NAME = 'a field has a name that some servers take for another';

/** PHP, Rails and Express read `role[]` as `role` and `a[b]` as a member, PHP reads `a.b` as `a_b`, and .NET ignores case. */
const looseName = (name: string): string =>
  name
    .slice(0, 1024)
    .replace(/\0.*|\[\d*\]$/s, '')
    .replaceAll(']', '')
    .replace(/[[. ]/g, '_')
    .toLowerCase();

/** Tells whether a name is the wanted one, could be taken for it, or is neither. */
function nameTest(name: string, isExactKnown: boolean): (sent: string) => 'exact' | 'like' | undefined {
  const loose = looseName(name);
  return (sent) => {
    if (sent === name && isExactKnown) return 'exact';
    return sent.length >= loose.length && looseName(sent.trimStart()) === loose ? 'like' : undefined;
  };
}

function* piecesOf(text: string, separator: string): Iterable<string> {
  for (let start = 0; start < text.length; ) {
    const found = text.indexOf(separator, start);
    const end = found < 0 ? text.length : found;
    if (end > start) yield text.slice(start, end);
    start = end + 1;
  }
}

/** `name` is a byte string. A nested one, such as `a.b`, has no exact spelling in a form. */
export function* formValues(text: string, name: string, isNested = false): Iterable<SentValue> {
  const test = nameTest(name, !isNested);
  const decode = (part: string): string => decodeField(part, 'latin1');
  for (const pair of piecesOf(text, '&')) {
    const [sent, value] = splitPair(pair);
    const fit = test(decode(sent));
    if (fit) yield [decode(value), fit === 'exact' ? undefined : OTHER_NAME];
    if (!pair.includes(';')) continue;
    for (const piece of piecesOf(pair, ';')) {
      const [innerName, inner] = splitPair(piece);
      if (test(decode(innerName))) yield [decode(inner), 'some servers split a form at ";"'];
    }
  }
}

export function* partValues(body: SentBody, name: string, isNested = false): Iterable<SentValue> {
  if (!body.mayHavePart(name)) return;
  const test = nameTest(name, !isNested);
  const parts = body.parts();
  for (const { bytes } of parts.get('_charset_') ?? []) body.checkCharset(`charset=${bytes.toString('latin1', 0, 64)}`);
  for (const [sent, sameName] of parts) {
    // Some parsers percent-decode a part's name.
    const plain = Buffer.from(sent).toString('latin1');
    const fit = test(plain) ?? (test(decodeField(plain, 'latin1')) && 'like');
    for (const { bytes, isFile, type } of fit ? sameName : []) {
      if (isFile && bytes.length > MAX_FILE_AS_FIELD_BYTES) continue;
      if (!isFile) body.checkCharset(`charset=${type?.parameters.get('charset') ?? 'utf-8'}`);
      const oddity = isFile ? 'a field is sent as a file' : fit === 'exact' ? undefined : OTHER_NAME;
      yield [bytes.toString('latin1'), oddity];
    }
  }
}

/** A list crosses from a thread to the event loop, and is searched there. */
const MAX_LISTED = 100_000;
const MAX_LISTED_WITH_REPEATS = 10_000;

export class ValueList {
  #values: string[] | Set<string> = [];

  add(value: string): void {
    if (Array.isArray(this.#values)) {
      if (this.#values.push(value) > MAX_LISTED_WITH_REPEATS) this.#values = new Set(this.#values);
    } else if (this.#values.add(value).size > MAX_LISTED)
      throw new ValidationFailure(`a rule would have to compare more than ${MAX_LISTED} different values`, 413);
  }

  get values(): string[] {
    return [...this.#values];
  }
}
