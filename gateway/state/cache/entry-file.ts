// An entry on disk: a preamble, `{name, about}` as JSON, and the body.
// The preamble is "GWCACHE", the format's version in one byte, and then, big-endian: the JSON's length (4 bytes),
// the body's (6), and a CRC-32 of the two (4).
import type { FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { type DiskSettings, type EntryName, groupOf } from './zone.ts';

const FORMAT = 1;
const MAGIC = Buffer.from([...Buffer.from('GWCACHE'), FORMAT]);
export const PREAMBLE_BYTES = MAGIC.length + 14;
/** A file up to this size is read in one go. */
export const PIECE_BYTES = 256 * 1024;

/** Nothing else in a zone's folder is ever touched. */
export const FILE_NAME = /^[0-9a-f]{32}-[0-9a-f]{32}(\.[0-9a-f]+\.tmp)?$/;
export const isDraft = (name: EntryName): boolean => name.endsWith('.tmp');

export interface Preamble {
  readonly jsonBytes: number;
  readonly bodyBytes: number;
  readonly checksum: number;
}

export function pathOf({ path, levels }: DiskSettings, name: EntryName): string {
  const digits = [...groupOf(name)];
  return join(path, ...levels.map((count) => digits.splice(-count).join('')), name);
}

export function encodePreamble({ jsonBytes, bodyBytes, checksum }: Preamble): Buffer {
  const bytes = Buffer.concat([MAGIC], PREAMBLE_BYTES);
  bytes.writeUInt32BE(jsonBytes, 8);
  bytes.writeUIntBE(bodyBytes, 12, 6);
  bytes.writeUInt32BE(checksum, 18);
  return bytes;
}

/** Nothing unless it is of this format, and agrees with the file's size. */
export function decodePreamble(start: Buffer, fileBytes: number): Preamble | undefined {
  if (start.length < PREAMBLE_BYTES || !MAGIC.equals(start.subarray(0, MAGIC.length))) return undefined;
  const [jsonBytes, bodyBytes, checksum] = [start.readUInt32BE(8), start.readUIntBE(12, 6), start.readUInt32BE(18)];
  const fits = PREAMBLE_BYTES + jsonBytes + bodyBytes === fileBytes && PREAMBLE_BYTES + jsonBytes <= start.length;
  return fits ? { jsonBytes, bodyBytes, checksum } : undefined;
}

export async function readPiece(file: FileHandle, from: number, end: number): Promise<Buffer> {
  const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, end - from));
  const { bytesRead } = await file.read(piece, 0, piece.length, from);
  if (bytesRead < piece.length) throw new Error('the file has become shorter');
  return piece;
}

export async function* readPieces(file: FileHandle, from: number, end: number): AsyncIterable<Buffer> {
  for (let at = from; at < end; at += PIECE_BYTES) yield await readPiece(file, at, end);
}

/** `start` is the file's first piece. */
export async function checksumOf(file: FileHandle, start: Buffer, fileBytes: number): Promise<number> {
  let checksum = crc32(start.subarray(PREAMBLE_BYTES));
  for await (const piece of readPieces(file, start.length, fileBytes)) checksum = crc32(piece, checksum);
  return checksum;
}
