// Node 20 has no zstd. The library unpacks all that it is given at once, and allocates any window that a frame asks
// for. So the frames (RFC 8878) are read here, and it gets one block at a time.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { withinTime } from '../../../base/watchdog.ts';
import type { ChunkReader } from './chunk-reader.ts';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
/** RFC 9659's limit for HTTP, which browsers have too. */
const MAX_WINDOW_BYTES = 8 * 1024 * 1024;
const MAX_BLOCK_BYTES = 128 * 1024;
const RLE_BLOCK = 1;
/** A sound block takes a few milliseconds. The library does not notice a damaged one that asks for gigabytes. */
const BLOCK_TIME_LIMIT_MS = 2000;

export async function* unzstd(reader: ChunkReader): AsyncIterable<Buffer> {
  while ((await reader.peek(1)).length > 0) {
    const magic = await reader.take(4);
    if (magic.readUInt32LE() === MAGIC) yield* unpackFrame(reader, magic);
    else if (magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC) await skipFrame(reader);
    else throw new Error('the body is not valid zstd');
  }
}

async function skipFrame(reader: ChunkReader): Promise<void> {
  for (let left = (await reader.take(4)).readUInt32LE(); left > 0; left -= MAX_BLOCK_BYTES)
    await reader.take(Math.min(left, MAX_BLOCK_BYTES));
}

async function* unpackFrame(reader: ChunkReader, magic: Buffer): AsyncIterable<Buffer> {
  const { Decompress } = await import('fzstd');
  const { header, checksumBytes } = await readHeader(reader);
  const unpacked: Buffer[] = [];
  const decoder = new Decompress((bytes) => void unpacked.push(Buffer.from(bytes)));
  let before = [magic, header];
  for (let isLast = false; !isLast; before = []) {
    const fields = (await reader.take(3)).readUIntLE(0, 3);
    const [type, size] = [(fields >> 1) & 3, fields >> 3];
    isLast = (fields & 1) === 1;
    if (size > MAX_BLOCK_BYTES) throw new Error('the body is not valid zstd');
    const content = await reader.take((type === RLE_BLOCK ? 1 : size) + (isLast ? checksumBytes : 0));
    const block = Buffer.concat([...before, Buffer.of(fields, fields >> 8, fields >> 16), content]);
    withinTime(BLOCK_TIME_LIMIT_MS, 'unpacking a block of zstd', () => decoder.push(block, isLast));
    yield* unpacked.splice(0);
    await nextTurn();
  }
}

async function readHeader(reader: ChunkReader): Promise<{ header: Buffer; checksumBytes: number }> {
  const [flags = 0] = await reader.peek(1);
  const isOneSegment = (flags & 0x20) !== 0;
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(isOneSegment);
  if (flags & 3) throw new Error('the zstd body needs a dictionary');
  const header = await reader.take((isOneSegment ? 1 : 2) + sizeBytes);
  const descriptor = header.readUInt8(1);
  // A single segment's window is its whole content.
  const window = isOneSegment
    ? header.subarray(1).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  if (window > MAX_WINDOW_BYTES) throw new Error('the zstd body has a window of over 8 MiB, the most that HTTP allows');
  return { header, checksumBytes: flags & 4 };
}
