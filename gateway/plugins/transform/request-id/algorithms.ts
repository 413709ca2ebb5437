import { randomBytes, randomInt, randomUUID } from 'node:crypto';

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const URL_SAFE = `${BASE62}_-`;
const KSUID_EPOCH_SECONDS = 1_400_000_000;
const KSUID_LENGTH = 27;
const NANOID_LENGTH = 21;

export function randomText(characters: ArrayLike<string>, length: number): string {
  let text = '';
  for (let count = 0; count < length; count++) text += characters[randomInt(characters.length)];
  return text;
}

export function nanoid(): string {
  return randomText(URL_SAFE, NANOID_LENGTH);
}

/** Four bytes of seconds and sixteen random ones, in base 62. */
export function ksuid(): string {
  const bytes = randomBytes(20);
  bytes.writeUInt32BE(Math.floor(Date.now() / 1000) - KSUID_EPOCH_SECONDS);
  let text = '';
  for (let rest = BigInt(`0x${bytes.toString('hex')}`); text.length < KSUID_LENGTH; rest /= 62n) {
    text = BASE62[Number(rest % 62n)] + text;
  }
  return text;
}

let lastMs = 0;
let sequence = 0;

/** RFC 9562, with a 12-bit counter after the time: one process's ids only rise, even if its clock goes back. */
export function uuidv7(): string {
  const now = Date.now();
  if (now > lastMs) [lastMs, sequence] = [now, 0];
  else if (++sequence > 0xfff) [lastMs, sequence] = [lastMs + 1, 0];
  const time = lastMs.toString(16).padStart(12, '0');
  // The last two groups of version 4 have the same variant bits.
  return `${time.slice(0, 8)}-${time.slice(8)}-${(0x7000 + sequence).toString(16)}${randomUUID().slice(18)}`;
}
