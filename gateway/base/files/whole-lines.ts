// Writes lines so that those of several processes are never mixed, and off the event loop.
import { write } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { errorCode } from '../../../src/errors.ts';

export const LOG_FILE_MODE = 0o640;
/** A write to a pipe up to this size is never mixed with another worker's. */
const ATOMIC_PIPE_BYTES = 4096;
const FULL_PIPE_PAUSE_MS = 5;

/** For a file that is open for appending. `appendFile` would cut the text every 512 KiB, in the middle of a line. */
export async function appendLines(file: FileHandle, lines: readonly string[]): Promise<void> {
  const bytes = Buffer.from(lines.join(''));
  for (let done = 0; done < bytes.length; ) done += (await file.write(bytes, done)).bytesWritten;
}

/** For stdout and stderr. */
export async function printLines(descriptor: number, lines: readonly string[]): Promise<void> {
  let [piece, size] = ['', 0];
  for (const line of lines) {
    const bytes = Buffer.byteLength(line);
    if (size > 0 && size + bytes > ATOMIC_PIPE_BYTES) {
      await print(descriptor, Buffer.from(piece));
      [piece, size] = ['', 0];
    }
    [piece, size] = [piece + line, size + bytes];
  }
  await print(descriptor, Buffer.from(piece));
}

async function print(descriptor: number, bytes: Buffer): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += (await promisify(write)(descriptor, bytes, done)).bytesWritten;
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      await sleep(FULL_PIPE_PAUSE_MS, undefined, { ref: false });
    }
  }
}
