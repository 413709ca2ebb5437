// Reads the usual spellings of three headers straight from the bytes of a parsed head that began at `base`.
// Whatever is not recognised here goes to the head parser's full checks, which cut strings out.
import { hasAt } from './bytes.ts';
import { CR, SPACE, ZERO } from './field-parser.ts';
import { Role } from './header-roles.ts';
import type { HeaderList } from './headers.ts';

/** Keeps a length among V8's small integers. */
const MAX_DIGITS = 9;
const KEEP_ALIVE = Buffer.from(' keep-alive\r');

let lastHost: string | undefined;
/** A space, `lastHost` and a CR. */
const lastHostBytes = Buffer.alloc(256, SPACE);

/** `host` must be valid. */
export function rememberHost(host: string): void {
  if (host.length + 2 > lastHostBytes.length) return;
  lastHost = host;
  for (let at = 0; at < host.length; at++) lastHostBytes[at + 1] = host.charCodeAt(at);
  lastHostBytes[host.length + 1] = CR;
}

/** The Host, if it is the same as the last valid one. */
export function knownHost(headers: HeaderList, buffer: Buffer, base: number): string | undefined {
  const at = headers.soleValueAt(Role.host);
  if (at < 0 || lastHost === undefined) return undefined;
  return hasAt(buffer, base + at, lastHostBytes, lastHost.length + 2) ? lastHost : undefined;
}

export function plainLength(headers: HeaderList, buffer: Buffer, base: number): number | undefined {
  const valueAt = headers.soleValueAt(Role.contentLength);
  if (valueAt < 0 || buffer[base + valueAt] !== SPACE || headers.sawRole(Role.transferEncoding)) return undefined;
  const start = base + valueAt + 1;
  let length = 0;
  let at = start;
  for (; buffer[at] !== CR; at++) {
    const digit = (buffer[at] as number) - ZERO;
    if (digit < 0 || digit > 9 || at - start === MAX_DIGITS) return undefined;
    length = length * 10 + digit;
  }
  return at > start ? length : undefined;
}

export function saysKeepAlive(headers: HeaderList, buffer: Buffer, base: number): boolean {
  const at = headers.soleValueAt(Role.connection);
  return at >= 0 && hasAt(buffer, base + at, KEEP_ALIVE);
}
