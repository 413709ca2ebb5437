import type { RootDatabase } from 'lmdb';
import { each, type Work } from '../base/time-slices.ts';
import type { Row } from './lmdb.ts';
import type { Attribution, Change, Entry, Revision } from './store.ts';

const PREFIX = '.log/';
/** While the history cannot be saved, older revisions than this go all the same. The latest always stays. */
const MOST_CHANGES = 100_000;

interface LoggedChange extends Attribution, Change {
  readonly revision: number;
  readonly time: string | undefined;
  readonly previous: Entry | undefined;
}

const keyOf = (revision: number, index: number): string =>
  `${PREFIX}${String(revision).padStart(16, '0')}/${String(index).padStart(8, '0')}`;

/**
 * The revisions that the history may not have yet. Each is written in the transaction that stores it, so no crash
 * comes between the two, and removed by a later one.
 */
export class RevisionLog {
  /** How many changes each revision has, oldest first. */
  readonly #sizes = new Map<number, number>();
  #total = 0;

  /** Call it once, before anything else. */
  read(database: RootDatabase<unknown, string>): Revision[] {
    const revisions = new Map<number, Revision & { changes: Change[]; previous: Map<string, Entry | undefined> }>();
    for (const { value } of database.getRange({ start: PREFIX, end: '.log0' })) {
      const { key, entry, previous, ...head } = value as LoggedChange;
      const revision = revisions.get(head.revision) ?? { ...head, changes: [] as Change[], previous: new Map() };
      revisions.set(head.revision, revision);
      revision.changes.push({ key, entry });
      revision.previous.set(key, previous);
    }
    for (const revision of revisions.values()) this.noteAdded(revision);
    return [...revisions.values()];
  }

  *add({ changes, previous, ...head }: Revision, rows: Row[]): Work {
    yield* each(changes.entries(), ([index, change]) => {
      const logged: LoggedChange = { time: undefined, ...head, ...change, previous: previous?.get(change.key) };
      rows.push([keyOf(head.revision, index), logged]);
    });
  }

  /** Removes those up to `recorded`. Returns the step to take once `rows` are written. */
  *trim(recorded: number, rows: Row[]): Work<() => void> {
    const gone: number[] = [];
    let left = this.#total;
    for (const [revision, size] of this.#sizes) {
      if (revision > recorded && left <= MOST_CHANGES) break;
      if (revision > recorded && left === size) break;
      for (let index = 0; index < size; index++) {
        rows.push([keyOf(revision, index), undefined]);
        yield;
      }
      gone.push(revision);
      left -= size;
    }
    return () => {
      for (const revision of gone) {
        this.#total -= this.#sizes.get(revision) ?? 0;
        this.#sizes.delete(revision);
      }
    };
  }

  noteAdded({ revision, changes }: Revision): void {
    this.#sizes.set(revision, changes.length);
    this.#total += changes.length;
  }

  /** How many changes it holds. */
  get size(): number {
    return this.#total;
  }
}
