// How gRPC-Web's bodies differ from gRPC's: Base64, and trailers as a last frame.
import { byteSlices } from '../../../../src/byte-slices.ts';

const TRAILERS_FLAG = 0x80;
const FRAME_HEAD_BYTES = 5;
const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const [PADDING, LINE_FEED, CARRIAGE_RETURN] = [0x3d, 0x0a, 0x0d];

let sextets: Int8Array | undefined;

export function trailersFrame(trailers: readonly (readonly [string, string])[]): Buffer {
  const lines = trailers.map(([name, value]) => `${name.toLowerCase()}:${value}\r\n`).join('');
  const frame = Buffer.alloc(FRAME_HEAD_BYTES + lines.length);
  frame.writeUInt8(TRAILERS_FLAG);
  frame.writeUInt32BE(lines.length, 1);
  frame.write(lines, FRAME_HEAD_BYTES, 'latin1');
  return frame;
}

/**
 * Returns nothing for what is not Base64. A body may be several padded pieces;
 * Node's decoder would stop after the first, and skip any damage in silence.
 */
export async function decodeText(text: Buffer): Promise<Buffer | undefined> {
  const decoded: Decoded = { bytes: Buffer.alloc(decodedSize(text)), length: 0, bits: 0, bitCount: 0 };
  for await (const slice of byteSlices(text)) if (!decodeSlice(slice, decoded)) return undefined;
  return decoded.bitCount < 6 ? decoded.bytes.subarray(0, decoded.length) : undefined;
}

export const decodedSize = (text: Buffer): number => Math.ceil(text.length * 0.75);

interface Decoded {
  readonly bytes: Buffer;
  length: number;
  bits: number;
  bitCount: number;
}

function decodeSlice(text: Buffer, decoded: Decoded): boolean {
  sextets ??= Int8Array.from({ length: 256 }, (_, code) => BASE64.indexOf(String.fromCharCode(code)));
  let { bytes, length, bits, bitCount } = decoded;
  for (let at = 0; at < text.length; at++) {
    const code = text[at] as number;
    const sextet = sextets[code] as number;
    if (sextet >= 0) {
      bits = (bits << 6) | sextet;
      bitCount += 6;
      if (bitCount < 8) continue;
      bitCount -= 8;
      bytes[length++] = bits >> bitCount;
    } else if (code === PADDING && bitCount < 6) bitCount = 0;
    else if (code !== LINE_FEED && code !== CARRIAGE_RETURN) return false;
  }
  Object.assign(decoded, { length, bits, bitCount });
  return true;
}
