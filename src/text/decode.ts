import { isUtf8 } from 'node:buffer';
import { positionAt, TextError } from './text-error.ts';

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  if (encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\0')) {
    const position = positionAt(text, text.search(/[\0\ufffd]/));
    throw new TextError('the text is not UTF-8 or UTF-16.', position, 'Save it as UTF-8.');
  }
  return text.replace(/^\ufeff+/, '');
}

function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
