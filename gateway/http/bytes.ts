// On the request path a string holds one byte per character (latin1), so that what came in goes out unchanged.

const NON_ASCII = /[^\x00-\x7f]/;

/** Text, such as a value from a rule, as its UTF-8 bytes. */
export function toBytes(text: string): string {
  return NON_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function fromBytes(bytes: string): string {
  return NON_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

/** For what outlives its request: a slice of a head would keep the whole head in memory. */
export function detached(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString('latin1');
}

/** V8 keeps a joined string as a tree of its parts, which each use walks, until a character of it is read. */
export function flattened(bytes: string): string {
  // Not `charCodeAt` alone, which the optimiser would drop.
  return bytes.charCodeAt(0) > 0xffff ? '' : bytes;
}

export function percentEncodeByte(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

export function percentDecode(bytes: string): string {
  if (!bytes.includes('%')) return bytes;
  return bytes.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** A lookup table with 1 for each byte that `pattern` matches. */
export function byteTable(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => (pattern.test(String.fromCharCode(byte)) ? 1 : 0));
}

export function hasAt(buffer: Buffer, start: number, word: Buffer, length = word.length): boolean {
  for (let at = 0; at < length; at++) if (buffer[start + at] !== word[at]) return false;
  return true;
}
