// Finds the names that an object has twice, without making a string of each.
import { type JsonBytes, parseRange } from './large-json.ts';

export const [QUOTE, BACKSLASH] = [0x22, 0x5c];
const SMALL_TABLE = new Int32Array(256);
/** So that nobody can prepare names that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** Just past the string that starts at `start`, in JSON that is known to be valid. */
export function endOfString(bytes: Buffer, start: number): number {
  let at = start + 1;
  while (bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
  return at + 1;
}

export const nameAt = (source: JsonBytes, start: number): string =>
  parseRange(source, start, endOfString(source.bytes, start)) as string;

/** `starts` are where one object's names are. `onOverruled` hears of each that comes again later. */
export function findRepeats(
  source: JsonBytes,
  starts: Int32Array,
  from: number,
  to: number,
  onOverruled: (start: number) => void,
): void {
  const slots = Math.ceil(1.5 * (to - from)) + 1;
  const table = slots <= SMALL_TABLE.length ? SMALL_TABLE : new Int32Array(slots);
  if (table === SMALL_TABLE) for (let slot = 0; slot < slots; slot++) table[slot] = 0;
  for (let index = from; index < to; index++) {
    const start = starts[index] as number;
    let slot = hashOfName(source, start) % slots;
    while (table[slot] !== 0 && !isSameName(source, table[slot] as number, start)) slot = (slot + 1) % slots;
    if (table[slot] !== 0) onOverruled(table[slot] as number);
    table[slot] = start;
  }
}

function hashOfName(source: JsonBytes, start: number): number {
  const { bytes, encoding } = source;
  let end = start + 1;
  while (bytes[end] !== QUOTE && bytes[end] !== BACKSLASH) end++;
  if (bytes[end] === QUOTE) return hashOf(bytes, start + 1, end);
  const plain = Buffer.from(nameAt(source, start), encoding);
  return hashOf(plain, 0, plain.length);
}

function hashOf(bytes: Buffer, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) {
    hash = Math.imul(hash ^ (bytes[at] as number), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash >>> 1;
}

function isSameName(source: JsonBytes, first: number, second: number): boolean {
  const { bytes } = source;
  for (let offset = 1; ; offset++) {
    const a = bytes[first + offset];
    const b = bytes[second + offset];
    if (a === BACKSLASH || b === BACKSLASH) return nameAt(source, first) === nameAt(source, second);
    if (a !== b || a === QUOTE) return a === b;
  }
}
