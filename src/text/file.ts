import { readFileSync, statSync } from 'node:fs';
import { describeError, errorCode, GwError } from '../errors.ts';
import { decodeText } from './decode.ts';
import { type Position, TextError } from './text-error.ts';

/** An error in the form that editors can jump to. */
export function errorAt(path: string, { line, column }: Position, message: string, fix?: string): GwError {
  return new GwError('BAD_FILE', `${path}:${line}:${column}: ${message}`, { fix });
}

/** Reads a user's file and parses it. Every failure is a GwError that names the file, and the line if there is one. */
export function parseFile<T>(path: string, maxBytes: number, parse: (text: string) => T): T {
  let bytes: Buffer;
  try {
    if (statSync(path).size > maxBytes) throw new Error(`it is over ${maxBytes} bytes`);
    bytes = readFileSync(path);
  } catch (cause) {
    const why = errorCode(cause) === 'ENOENT' ? 'there is no such file' : describeError(cause);
    throw new GwError('BAD_FILE', `Cannot read ${path}: ${why}.`, { fix: 'Check the path.', cause });
  }
  try {
    return parse(decodeText(bytes));
  } catch (error) {
    throw error instanceof TextError ? errorAt(path, error.position, error.message, error.fix) : error;
  }
}
