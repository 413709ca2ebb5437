// Reverts one revision, as a new one.
import { type Edit, EditsRefused } from '../../../src/insight/apply.ts';
import type { UndoResult } from '../../../src/insight/history.ts';
import { changedPaths } from '../../../src/resources/diff.ts';
import { describeRef, keyOf } from '../../../src/resources/keys.ts';
import { each, mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import type { Rules } from '../../rules/rules.ts';
import { BY_EXPIRY, type Store, type Write } from '../../store/store.ts';
import { AdminError } from '../admin-request.ts';
import { ChangeSet } from '../change-set.ts';
import { refuseIfReadOnly } from '../resource-api.ts';
import type { History } from './history.ts';
import type { RecordedChange, RecordedRevision } from './revision-text.ts';

export interface UndoRequest {
  /** Absent for the latest that has not been undone. */
  readonly revision?: number;
  readonly dry_run?: boolean;
}

class Conflict extends Error {
  readonly change: RecordedChange;

  constructor(change: RecordedChange) {
    super('conflict');
    this.change = change;
  }
}

export async function undo(
  { history, store, rules }: { history: History; store: Store; rules: Rules },
  { revision, dry_run = false }: UndoRequest,
  by: string,
): Promise<UndoResult> {
  refuseIfReadOnly(store);
  const target = revision === undefined ? await latestToUndo(history) : await history.find(revision);
  if (!target && revision === undefined) throw new AdminError(404, 'there is nothing to undo');
  if (!target)
    throw new AdminError(404, `the history has no revision ${revision}; \`gw history\` lists those that it has`);
  if (revision === undefined && target.revision <= history.gapAfter)
    throw new AdminError(
      409,
      `cannot tell which change is the latest: the history lacks some that were made while this gateway was away; to undo revision ${target.revision} all the same, name it: \`gw undo ${target.revision}\``,
    );
  try {
    const reversal = await ChangeSet.of(rules, await runInSlices(reverseOf(target)));
    const plan = async (): Promise<Write[]> => {
      await runInSlices(checkUnchanged(target, rules));
      const writes = await reversal.writes();
      return runInSlices(
        mapped(writes.entries(), ([index, write]) => ({
          ...write,
          ttl: formerTtl(target.changes[index] as RecordedChange, store),
        })),
      );
    };
    if (dry_run) await plan();
    else await store.commit(plan, { by, undoes: target.revision });
  } catch (error) {
    if (!(error instanceof Conflict || error instanceof EditsRefused)) throw error;
    const reason = error instanceof Conflict ? await describeConflict(error.change, target, history) : error.message;
    throw new AdminError(409, `cannot undo revision ${target.revision}: ${reason}`);
  }
  const reversed = await runInSlices(
    mapped(target.changes, (change) => ({
      ...change,
      before: change.after,
      after: change.before,
      expiry: { before: change.expiry?.after, after: change.expiry?.before },
    })),
  );
  return { undoes: await history.present(target), changes: await history.presentChanges(reversed), dry_run };
}

/** Repeating an undo goes further back, as in an editor. An undo that was undone counts for nothing, nor does what has expired. */
async function latestToUndo(history: History): Promise<RecordedRevision | undefined> {
  const [undone, expired] = [new Set<number>(), new Set<string>()];
  for await (const recorded of history.read()) {
    const keys = await runInSlices(mapped(recorded.changes, keyOf));
    if (recorded.by === BY_EXPIRY && !undone.has(recorded.revision))
      await runInSlices(each(keys, (key) => expired.add(key)));
    if (undone.has(recorded.revision) || keys.every((key) => expired.has(key))) continue;
    if (recorded.undoes === undefined) return recorded;
    undone.add(recorded.undoes);
  }
  return undefined;
}

function reverseOf({ changes }: RecordedRevision): Work<Edit[]> {
  const now = Math.floor(Date.now() / 1000);
  return mapped(changes, ({ kind, id, before }) => ({
    kind,
    id,
    value: before && 'update_time' in before ? { ...before, update_time: now } : before,
  }));
}

/** One that has run out, or whose lease has gone, is not set again: the object would vanish at once. */
function formerTtl({ expiry }: RecordedChange, { clock }: Store): Write['ttl'] {
  if (expiry?.before === undefined) return undefined;
  if (typeof expiry.before === 'string' || expiry.before === expiry.after) return 'keep';
  // An earlier release recorded no deadline.
  const leftMs = clock && expiry.deadline !== undefined ? expiry.deadline - clock.now() : expiry.before - Date.now();
  return leftMs > 0 ? Math.ceil(leftMs / 1000) : undefined;
}

function checkUnchanged({ changes }: RecordedRevision, { catalog }: Rules): Work {
  return each(changes, (change) => {
    const current = catalog.get(change)?.value;
    if (!current !== !change.after || changedPaths(current, change.after).length > 0) throw new Conflict(change);
  });
}

async function describeConflict(change: RecordedChange, target: RecordedRevision, history: History): Promise<string> {
  const subject = describeRef(change);
  for await (const { revision, by, undoes, changes } of history.read()) {
    if (revision <= target.revision) break;
    const later = changes.find(({ kind, id }) => kind === change.kind && id === change.id);
    if (!later) continue;
    if (undoes === target.revision) return `revision ${revision} has already undone it`;
    const verb = !later.after ? 'deleted' : later.before ? 'changed' : 'created';
    return `${by} has ${verb} ${subject} since, in revision ${revision}; undo that first`;
  }
  return `${subject} was changed while this gateway was not running`;
}
