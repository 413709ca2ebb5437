import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { RootDatabase } from 'lmdb';

const UNREADABLE = 3;

// The write, which is taken back, reads the list of free pages.
const READ_ALL = `
const { open, ABORT } = require(process.argv[1]);
const database = open({ path: process.argv[2], encoding: 'json', overlappingSync: false });
try {
  for (const record of database.getRange()) record.value;
  database.transactionSync(() => (database.putSync('.probe', 0), ABORT));
} catch {
  process.exit(${UNREADABLE});
}`;

/** What lmdb knows without a transaction, and so without touching any page but the first two. */
interface Environment {
  info(): { readonly lastPageNumber: number };
  stat(): { readonly pageSize: number };
}

/**
 * Whether the file lacks pages that are in use. LMDB maps it, so reading one would be a SIGBUS.
 * A sound file may be short too, when its last pages are free: a process that may die has to find out.
 */
export function isTruncated(database: RootDatabase<unknown, string>, path: string): boolean {
  const { env } = database as unknown as { env: Environment };
  const fullSize = (env.info().lastPageNumber + 1) * env.stat().pageSize;
  if (statSync(path).size >= fullSize) return false;
  const lmdb = createRequire(import.meta.url).resolve('lmdb');
  const { status, signal } = spawnSync(process.execPath, ['-e', READ_ALL, lmdb, path], { stdio: 'ignore' });
  return status === UNREADABLE || signal === 'SIGBUS' || signal === 'SIGSEGV' || signal === 'SIGABRT';
}
