// Header and trailer sections, strictly by RFC 9112: no folding, no bare line feeds, no space before a colon.
import { byteTable } from './bytes.ts';
import { roleAt } from './header-roles.ts';
import { HEADER_NAME, HeaderList, SPAN } from './headers.ts';
import { ProtocolError } from './message.ts';

/** The most bytes in a request's head, a response's head, or a trailer section. */
export const MAX_HEAD_BYTES = 32 * 1024;
export const MAX_HEADER_COUNT = 256;

export const CR = 0x0d;
export const LF = 0x0a;
export const SPACE = 0x20;
export const ZERO = 0x30;
export const TOKEN = byteTable(HEADER_NAME);
export const FIELD_TEXT = byteTable(/[\t\x20-\x7e\x80-\xff]/);
const COLON = 0x3a;

/** Filled for each section and then copied, which is cheaper than growing an array. */
const spans = Array.from({ length: MAX_HEADER_COUNT * SPAN }, () => 0);

export interface FieldSection {
  readonly headers: HeaderList;
  /** Everything from `base` to the end of the section. */
  readonly text: string;
}

/**
 * Parses the fields from `start` through the empty line, in a head that began at `base`.
 * Returns nothing while more bytes are needed; what is already wrong is refused at once.
 */
export function parseFields(buffer: Buffer, base: number, start: number, available: number): FieldSection | undefined {
  const end = Math.min(available, base + MAX_HEAD_BYTES);
  let filled = 0;
  let roles = 0;
  let at = start;
  while (at < end) {
    const lineStart = at;
    while (at < end && TOKEN[buffer[at] as number] === 1) at++;
    if (at === end) break;
    if (at === lineStart && buffer[at] === CR) {
      if (at + 1 === end) break;
      expectLineEnd(buffer, at);
      const text = buffer.toString('latin1', base, at + 2);
      return { headers: new HeaderList(text, spans.slice(0, filled), roles), text };
    }
    if (at === lineStart || buffer[at] !== COLON) throw new ProtocolError(400, 'a header line is malformed');
    const colon = at++;
    while (at < end && FIELD_TEXT[buffer[at] as number] === 1) at++;
    if (at === end || (at + 1 === end && buffer[at] === CR)) break;
    expectLineEnd(buffer, at);
    at += 2;
    if (filled === spans.length) {
      throw new ProtocolError(431, `there are more than ${MAX_HEADER_COUNT} headers`);
    }
    const role = roleAt(buffer, lineStart, colon - lineStart);
    roles |= role;
    spans[filled++] = lineStart - base;
    spans[filled++] = colon - base;
    spans[filled++] = at - base;
    spans[filled++] = role;
  }
  if (available - base >= MAX_HEAD_BYTES) throw new ProtocolError(431, `the head is over ${MAX_HEAD_BYTES} bytes`);
  return undefined;
}

export function expectLineEnd(buffer: Buffer, at: number): void {
  if (buffer[at] !== CR || buffer[at + 1] !== LF) {
    throw new ProtocolError(400, 'a line has a control character, or does not end in CRLF');
  }
}
