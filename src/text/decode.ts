import { isUtf8 } from 'node:buffer';
import { type Position, positionAt, TextError } from './text-error.ts';

/** Windows-1252's characters from 0x80 to 0x9f; the rest are Latin-1's. Node's own decoder gets these wrong in some versions. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const PIECE_BYTES = 64 * 1024;

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark. Other text is refused, unless there is an `onLegacy`
 * to tell the user: it is then read as Windows-1252.
 */
export function decodeText(bytes: Uint8Array, onLegacy?: (position: Position) => void): string {
  const encoding = detectEncoding(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  if (encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\0')) {
    const position = positionAt(text, text.search(/[\0\ufffd]/));
    // Sound UTF-8 beside the bad bytes means a damaged file, not an older one.
    if (onLegacy && encoding === 'utf-8' && !/[^\x01-\x7f\ufffd]/.test(text)) {
      onLegacy(position);
      return Buffer.from(bytes)
        .toString('latin1')
        .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
    }
    throw notUnicode(position);
  }
  return text.replace(/^\ufeff+/, '');
}

/** The same, a piece at a time. */
export function* decodeInPieces(bytes: Uint8Array): Generator<string> {
  const encoding = detectEncoding(bytes);
  const decoder = new TextDecoder(encoding);
  const damage = encoding !== 'utf-8' ? /\0/ : isUtf8(bytes) ? undefined : /[\0\ufffd]/;
  let position = { line: 1, column: 1 };
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    const decoded = decoder.decode(bytes.subarray(at, at + PIECE_BYTES), { stream: at + PIECE_BYTES < bytes.length });
    const text = at === 0 ? decoded.replace(/^\ufeff+/, '') : decoded;
    if (damage?.test(text)) throw notUnicode(positionAt(text, text.search(damage), position));
    if (damage) position = positionAt(text, text.length, position);
    yield text;
  }
}

function notUnicode(position: Position): TextError {
  return new TextError('the text is not UTF-8 or UTF-16.', position, 'Save it as UTF-8.');
}

function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
