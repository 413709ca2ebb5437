// What the plugins that change a response's body have in common.
import { pipeline, Readable, type Transform } from 'node:stream';
import {
  constants,
  createBrotliDecompress,
  createGunzip,
  createInflate,
  createInflateRaw,
  inflateRawSync,
  inflateSync,
} from 'node:zlib';
import type { HeaderList } from '../api.ts';
import { ChunkReader } from './compression/chunk-reader.ts';
import { unzstd } from './compression/unzstd.ts';

type Chunks = AsyncIterable<Buffer>;
type Decoder = (chunks: Chunks) => Chunks;

const STALE_HEADERS = ['content-encoding', 'last-modified', 'etag'];

// The flush settings let an empty body through, as the answer to a HEAD has.
const LENIENT = { finishFlush: constants.Z_SYNC_FLUSH };
/** Enough to tell bare deflate from text, and too few to unpack into much. */
const SNIFFED_BYTES = 64;

// A failure also ends the decoder, which is how its reader hears of it.
const through = (chunks: Chunks, decoder: Transform): Chunks => pipeline(Readable.from(chunks), decoder, () => {});
const gunzip: Decoder = (chunks) => through(chunks, createGunzip(LENIENT));
const DECODERS = new Map<string, Decoder>([
  ['identity', (chunks) => chunks],
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['br', (chunks) => through(chunks, createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH }))],
  ['deflate', reading(inflate)],
  ['zstd', reading(unzstd)],
]);

function reading(decode: (reader: ChunkReader) => Chunks): Decoder {
  return async function* (chunks) {
    const reader = new ChunkReader(chunks);
    try {
      yield* decode(reader);
    } finally {
      // Not awaited: it queues behind a read that may still be waiting for the upstream.
      reader.close().catch(() => {});
    }
  };
}

/** Servers send `deflate` with zlib's wrapper or without. A body that is neither is taken as it is. */
async function* inflate(reader: ChunkReader): Chunks {
  const start = await reader.peek(SNIFFED_BYTES);
  const opens = (unpack: typeof inflateSync): boolean => {
    try {
      unpack(start, LENIENT);
      return true;
    } catch {
      return false;
    }
  };
  if (opens(inflateSync)) yield* through(reader.rest(), createInflate(LENIENT));
  else if (opens(inflateRawSync)) yield* through(reader.rest(), createInflateRaw(LENIENT));
  else yield* reader.rest();
}

/** Removes what describes the body that came, and would be untrue of another. */
export function removeStaleHeaders(headers: HeaderList): void {
  for (const key of STALE_HEADERS) headers.remove(key);
}

export function encodingOf(headers: HeaderList): string {
  return headers.get('content-encoding')?.toLowerCase() || 'identity';
}

/** Returns nothing for an encoding that gw cannot read. */
export function decoderFor(encoding: string): Decoder | undefined {
  return DECODERS.get(encoding);
}
