// What the plugins that change a response's body have in common.
import { pipeline, Readable, type Transform } from 'node:stream';
import { constants, createBrotliDecompress, createGunzip } from 'node:zlib';
import type { HeaderList } from '../api.ts';

type Chunks = AsyncIterable<Buffer>;

const STALE_HEADERS = ['content-encoding', 'last-modified', 'etag'];

// The flush settings let an empty body through, as the answer to a HEAD has.
const gunzip = (): Transform => createGunzip({ finishFlush: constants.Z_SYNC_FLUSH });
const DECODERS = new Map([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['br', () => createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH })],
]);

/** Removes what describes the body that came, and would be untrue of another. */
export function removeStaleHeaders(headers: HeaderList): void {
  for (const key of STALE_HEADERS) headers.remove(key);
}

export function encodingOf(headers: HeaderList): string {
  return headers.get('content-encoding')?.toLowerCase() || 'identity';
}

/** Returns nothing for an encoding that gw cannot read. */
export function decoderFor(encoding: string): ((chunks: Chunks) => Chunks) | undefined {
  if (encoding === 'identity') return (chunks) => chunks;
  const decoder = DECODERS.get(encoding);
  // A failure also ends the decoder, which is how its reader hears of it.
  return decoder && ((chunks) => pipeline(Readable.from(chunks), decoder(), () => {}));
}
