import {
  appendFileSync,
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { asBinary, type Key, open, type RootDatabase } from 'lmdb';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import { each, mapped, runInSlices, type Work } from '../base/time-slices.ts';
import { isTruncated } from './truncation.ts';

const LOCK_FILE_BYTES = 16 * 1024;
/** Every database starts with two pages, of 4 KiB or more. */
const SMALLEST_FILE_BYTES = 8 * 1024;
/** Up to this much is handed to LMDB's thread in one go, which is the quickest way. */
const SMALL_WRITE = { rows: 500, bytes: 4 * 1024 * 1024 };

/** Without a value, a deletion. A Buffer is JSON that is encoded already. */
export type Row<K = string> = readonly [key: K, value: unknown];

/** Opens a database that only this user can read, and whose commits resolve once they are flushed. */
export function openDatabase<Value>(path: string, { readOnly = false } = {}): RootDatabase<Value, string> {
  // LMDB maps a sparse lock file, so on a full disk its first store would be a SIGBUS instead of an error.
  const lockFile = `${path}-lock`;
  if (!existsSync(lockFile) || statSync(lockFile).size === 0) {
    appendFileSync(lockFile, Buffer.alloc(LOCK_FILE_BYTES), { mode: 0o600 });
  }
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  if ((size > 0 || readOnly) && size < SMALLEST_FILE_BYTES) throw damaged(path);
  let database: RootDatabase<Value, string>;
  try {
    database = open<Value, string>({
      path,
      readOnly,
      encoding: 'json',
      overlappingSync: false,
      eventTurnBatching: false,
    });
  } catch (cause) {
    if (!/MDB_(INVALID|CORRUPTED)/.test(describeError(cause))) throw cause;
    throw damaged(path, cause);
  }
  if (isTruncated(database, path)) {
    void database.close();
    throw damaged(path);
  }
  if (!readOnly) chmodSync(path, 0o600);
  return database;
}

/**
 * A new database gets its name only once it is whole, so no crash leaves an empty file. One that is empty has been
 * cut short, and is refused: LMDB would take it for new. The caller must have locked the folder.
 */
export async function createUnlessThere(path: string): Promise<void> {
  if (statSync(path, { throwIfNoEntry: false })?.size === 0) throw damaged(path);
  if (lstatSync(path, { throwIfNoEntry: false })) return;
  const draft = `${path}.new`;
  rmSync(draft, { force: true });
  await openDatabase(draft).close();
  rmSync(`${draft}-lock`);
  flush(draft, 'r+');
  renameSync(draft, path);
  // Or a power cut could undo the renaming, after writes were acknowledged. Windows cannot flush a folder.
  if (process.platform !== 'win32') flush(dirname(path), 'r');
}

function flush(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } catch (error) {
    // Some network file systems flush no folders.
    if (errorCode(error) !== 'EINVAL') throw error;
  } finally {
    closeSync(descriptor);
  }
}

function damaged(path: string, cause?: unknown): GwError {
  return new GwError('STORE_DAMAGED', `${path} is damaged.`, {
    fix: 'Restore it from a backup, or move it away to start empty.',
    cause,
  });
}

/** Waits for a write, and throws its real cause. */
export async function written(write: Promise<unknown>): Promise<void> {
  try {
    await write;
  } catch (error) {
    // lmdb puts the cause in a second promise, which would crash the process if left unhandled.
    await (error as { commitError?: Promise<never> }).commitError;
    throw error;
  }
}

/** Runs `work` in slices, in one transaction, and resolves once that is on disk. */
export function transact(database: RootDatabase<unknown, Key>, work: Work): Promise<void> {
  const { env } = database as unknown as { env: { abortTxn(): void; resumeWriting(): void } };
  // LMDB's thread waits for the work, and Node for that thread: a process that exits or crashes meanwhile would hang.
  const abandon = (): void => {
    env.abortTxn();
    env.resumeWriting();
  };
  const run = (): Promise<void> => {
    process.prependOnceListener('exit', abandon);
    return runInSlices(work).finally(() => process.off('exit', abandon));
  };
  return written(database.childTransaction(run));
}

/** Writes all of the rows or none, however many they are, and lets requests have their turns meanwhile. */
export async function writeRows<K extends Key>(
  database: RootDatabase<unknown, K>,
  rows: Iterable<Row<K>>,
): Promise<void> {
  let bytes = 0;
  const encoded = await runInSlices(
    mapped(rows, ([key, value]): Row<K> => {
      if (value === undefined) return [key, undefined];
      const json = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
      bytes += json.length;
      return [key, asBinary(json)];
    }),
  );
  const write = ([key, value]: Row<K>): unknown => (value ? database.put(key, value) : database.remove(key));
  const isSmall = encoded.length <= SMALL_WRITE.rows && bytes <= SMALL_WRITE.bytes;
  await (isSmall ? written(database.batch(() => encoded.forEach(write))) : transact(database, each(encoded, write)));
}

/** Runs `work`, which opens things in the data folder, and explains its failure. */
export async function inDataFolder<T>(folder: string, work: () => Promise<T>): Promise<T> {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return await work();
  } catch (cause) {
    if (cause instanceof GwError) throw cause;
    throw new GwError('STORE_UNREADABLE', `Cannot open the data folder ${folder}: ${describeError(cause)}.`, {
      fix: 'Check its permissions and the free space, or choose another with --data-dir.',
      cause,
    });
  }
}
