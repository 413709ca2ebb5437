// Small JSON files of gw's own, each with a `version`.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError, errorCode, GwError } from './errors.ts';
import { isObject, type JsonObject, tryParseJson } from './json.ts';
import { decodeText } from './text/decode.ts';

/** Nothing if there is no such file. */
export function readStateFile(
  file: string,
  version: number,
  isWhole: (stored: JsonObject) => boolean,
): JsonObject | undefined {
  const refuse = (why: string, fix: string): GwError =>
    new GwError('BAD_FILE', `Cannot read ${file}: ${why}.`, { fix });
  let stored: unknown;
  try {
    stored = tryParseJson(decodeText(readFileSync(file)));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(String(errorCode(error)))) return undefined;
    throw refuse(describeError(error), 'Check its permissions.');
  }
  if (isObject(stored) && typeof stored.version === 'number' && stored.version !== version)
    throw refuse(`it is in format ${stored.version}`, 'Upgrade gw.');
  if (!isObject(stored) || !isWhole(stored)) throw refuse('it is damaged', 'Correct it, or delete it to start afresh.');
  return stored;
}

/** It may hold keys, and is replaced whole so that a crash cannot cut it short. */
export function writeStateFile(file: string, version: number, value: object): void {
  const draft = `${file}.${process.pid}`;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(draft, `${JSON.stringify({ version, ...value }, null, 2)}\n`, { mode: 0o600, flush: true });
    renameSync(draft, file);
  } catch (cause) {
    throw new GwError('BAD_FILE', `Cannot write ${file}: ${describeError(cause)}.`, {
      fix: 'Set GW_HOME to a folder that you can write to.',
      cause,
    });
  }
}
