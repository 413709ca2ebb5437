import { readFileSync, readSync, statSync } from 'node:fs';
import { describeError, errorCode, GwError } from '../errors.ts';
import { decodeText } from './decode.ts';
import { type Position, TextError } from './text-error.ts';

export const STDIN = '-';

/** Something to say about one place in a file. */
export interface FileNote extends Position {
  readonly file: string;
  readonly message: string;
}

/** In the form that editors can jump to. */
export function formatNote({ file, line, column, message }: FileNote): string {
  return `${file === STDIN ? '<stdin>' : file}:${line}:${column}: ${message}`;
}

export function errorAt(file: string, position: Position, message: string, fix?: string): GwError {
  return new GwError('BAD_FILE', formatNote({ file, ...position, message }), { fix });
}

/** Reads a user's file and parses it. Every failure is a GwError that names the file, and the line if there is one. */
export function parseFile<T>(
  path: string,
  maxBytes: number,
  parse: (text: string) => T,
  warn?: (note: FileNote) => void,
): T {
  const bytes = readBytes(path, maxBytes);
  try {
    return parse(decodeText(bytes, warn && ((position) => warn({ file: path, ...position, message: LEGACY_WARNING }))));
  } catch (error) {
    throw error instanceof TextError ? errorAt(path, error.position, error.message, error.fix) : error;
  }
}

const LEGACY_WARNING = 'this is not UTF-8, so the file is read as Windows-1252. If that is wrong, save it as UTF-8.';

function readBytes(path: string, maxBytes: number): Buffer {
  try {
    const bytes = path === STDIN ? readInput(maxBytes) : statSync(path).size <= maxBytes && readFileSync(path);
    if (!bytes || bytes.length > maxBytes) throw new Error(`it is over the limit of ${maxBytes / 1024 / 1024} MiB`);
    return bytes;
  } catch (cause) {
    const why =
      { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[String(errorCode(cause))] ?? describeError(cause);
    throw new GwError('BAD_FILE', `Cannot read ${path}: ${why}.`, {
      fix: errorCode(cause) && 'Check the path.',
      cause,
    });
  }
}

/** Once anything has looked at `process.stdin` it no longer blocks, so a slow writer has to be waited for. */
function readInput(maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  const buffer = Buffer.allocUnsafe(64 * 1024);
  for (let size = 0; size <= maxBytes; ) {
    try {
      const length = readSync(0, buffer);
      if (length === 0) break;
      chunks.push(Buffer.from(buffer.subarray(0, length)));
      size += length;
    } catch (error) {
      if (errorCode(error) === 'EOF') break;
      if (errorCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  return Buffer.concat(chunks);
}
