import { appendFileSync, chmodSync, existsSync, statSync } from 'node:fs';
import { open, type RootDatabase } from 'lmdb';

const LOCK_FILE_BYTES = 16 * 1024;

/** Opens a database that only this user can read, and whose commits resolve once they are flushed. */
export function openDatabase<Value>(path: string): RootDatabase<Value, string> {
  // LMDB maps a sparse lock file, so on a full disk its first store would be a SIGBUS instead of an error.
  const lockFile = `${path}-lock`;
  if (!existsSync(lockFile) || statSync(lockFile).size === 0) {
    appendFileSync(lockFile, Buffer.alloc(LOCK_FILE_BYTES), { mode: 0o600 });
  }
  const database = open<Value, string>({ path, encoding: 'json', overlappingSync: false, eventTurnBatching: false });
  chmodSync(path, 0o600);
  return database;
}
