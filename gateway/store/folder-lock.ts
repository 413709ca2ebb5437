import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { GwError } from '../../src/errors.ts';
import { openDatabase } from './lmdb.ts';

// A process cannot see its own file locks.
const heldHere = new Set<string>();

/**
 * Claims a data folder, and returns what releases it.
 *
 * Node has no file locks, but LMDB's table of readers rests on them: the system drops a reader with its process,
 * so a crash or a reused process id leaves nothing stale. The reader is held in an empty database of its own,
 * because in the real one it would keep old pages from being reused.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const path = join(realpathSync(folder), 'owner.mdb');
  if (heldHere.has(path)) throw inUse(folder, process.pid);
  const database = openDatabase(path);
  const readers = (): number[] => {
    database.readerCheck();
    return [...database.readerList().matchAll(/^\s*(\d+) /gm)].map(([, pid]) => Number(pid));
  };
  // LMDB locks by process id, and would wait in vain for this one's.
  if (readers().includes(process.pid)) {
    await database.close();
    throw inUse(folder, `${process.pid} of another container`);
  }
  heldHere.add(path);
  const reader = database.useReadTransaction();
  const release = async (): Promise<void> => {
    reader.done();
    await database.close();
    heldHere.delete(path);
  };

  const other = readers().find((pid) => pid !== process.pid);
  if (other === undefined) return release;
  await release();
  throw inUse(folder, other);
}

function inUse(folder: string, pid: number | string): GwError {
  return new GwError('DATA_DIR_IN_USE', `Another gateway (process ${pid}) is using ${folder}.`, {
    fix: 'Stop it, or give this one its own folder with --data-dir.',
  });
}
