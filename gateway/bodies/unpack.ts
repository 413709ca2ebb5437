// Undoes a request's Content-Encoding, off the event loop and within the byte budget.
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { quoted, tooLarge, ValidationFailure } from './validation-failure.ts';

/** The request whose body it is. */
export interface Holder {
  readonly ended: boolean;
  hold(bytes: number): () => void;
}

type Decoder = (options: { chunkSize: number }) => Transform;

const MAX_LIGHT_BYTES = 1024 * 1024;
const [LIGHT_CHUNK_BYTES, HEAVY_CHUNK_BYTES] = [16 * 1024, 64 * 1024];

/** Looked up late, so that a start does not load zlib. */
const decoderOf = (coding: string): Decoder | undefined =>
  new Map<string, Decoder>([
    ['gzip', createGunzip],
    ['x-gzip', createGunzip],
    ['deflate', createInflate],
    ['br', createBrotliDecompress],
  ]).get(coding);

/** Lets a few run at a time, in the order in which they came. */
class Semaphore {
  #free: number;
  readonly #waiting: (() => void)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free-- <= 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.#free++;
      this.#waiting.shift()?.();
    }
  }
}

// A decoder has up to 16 MiB of its own, and takes one of the threads that files and name look-ups need too.
// Large bodies go one at a time: side by side, they would each get a part of the budget, and none enough.
const [light, heavy] = [new Semaphore(2), new Semaphore(1)];

export const isPacked = (coding: string | undefined): coding is string => !!coding && !/^identity$/i.test(coding);

/** gzip ends with the size of its last member, which is nearly always the only one. Otherwise 0. */
const declaredSize = (packed: Buffer, coding: string): number =>
  /gzip$/i.test(coding) && packed.length >= 4 ? packed.readUInt32LE(packed.length - 4) : 0;

/** The result is held until the request ends. It rejects with a ValidationFailure, or with Overloaded. */
export async function unpack(packed: Buffer, coding: string, limit: number, holder: Holder): Promise<Buffer> {
  const decoder = decoderOf(coding.toLowerCase());
  if (!decoder)
    throw new ValidationFailure(
      `the Content-Encoding ${quoted(coding)} cannot be validated; use one of gzip, deflate or br`,
      415,
    );

  /** Gives the size, or nothing if it is over `most`. */
  const pass = (most: number, chunkSize: number, onChunk: (chunk: Buffer, at: number) => void) =>
    new Promise<number | undefined>((resolve, reject) => {
      let size = 0;
      const stream = decoder({ chunkSize });
      const stop = (): void => {
        stream.destroy();
        resolve(undefined);
      };
      stream.on('error', () => reject(new ValidationFailure(`it is not valid ${coding.toLowerCase()}`)));
      stream.on('end', () => resolve(size));
      stream.on('data', (chunk: Buffer) => {
        try {
          if (size + chunk.length > most || holder.ended) return stop();
          onChunk(chunk, size);
          size += chunk.length;
        } catch (error) {
          reject(error);
          stop();
        }
      });
      stream.end(packed);
    });

  const releases: (() => void)[] = [];
  let heldBytes = 0;
  const count = (chunk: Buffer, at: number): void => {
    if (at + chunk.length > heldBytes) releases.push(holder.hold(at + chunk.length - heldBytes));
    heldBytes = Math.max(heldBytes, at + chunk.length);
  };
  const releaseAll = (): void => {
    for (const release of releases.splice(0)) release();
    heldBytes = 0;
  };

  async function unpackLight(): Promise<Buffer | undefined> {
    const chunks: Buffer[] = [];
    const size = await pass(Math.min(limit, MAX_LIGHT_BYTES), LIGHT_CHUNK_BYTES, (chunk, at) => {
      count(chunk, at);
      chunks.push(chunk);
    });
    if (size !== undefined) return Buffer.concat(chunks);
    releaseAll();
    return undefined;
  }

  // Twice unless it says its size, so that what is refused takes no memory, and what is not takes it once.
  async function unpackHeavy(): Promise<Buffer | undefined> {
    const declared = declaredSize(packed, coding);
    if (declared > MAX_LIGHT_BYTES && declared <= limit) {
      releases.push(holder.hold(declared));
      const whole = await unpackExactly(declared);
      if (whole) return whole;
      releaseAll();
    }
    const size = await pass(limit, HEAVY_CHUNK_BYTES, count);
    return size === undefined ? undefined : unpackExactly(size);
  }

  async function unpackExactly(size: number): Promise<Buffer | undefined> {
    const whole = Buffer.allocUnsafe(size);
    return (await pass(size, HEAVY_CHUNK_BYTES, (chunk, at) => chunk.copy(whole, at))) === size ? whole : undefined;
  }

  try {
    const bytes =
      (await light.run(unpackLight)) ?? (limit > MAX_LIGHT_BYTES ? await heavy.run(unpackHeavy) : undefined);
    if (bytes) return bytes;
    throw tooLarge(limit);
  } catch (error) {
    releaseAll();
    throw error;
  }
}
