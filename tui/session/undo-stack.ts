import type { Step } from '../../src/declarative/plan.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';

/** A change that was made in this UI. */
export interface AppliedChange {
  readonly steps: readonly Step[];
  /** Those that were deleted along with their parent. */
  readonly children: readonly LiveRule[];
  /** Absent where the server keeps no history. */
  readonly revision: number | undefined;
}

/** What `u` can undo. */
export class UndoStack {
  readonly #changes: AppliedChange[] = [];

  get last(): AppliedChange | undefined {
    return this.#changes.at(-1);
  }

  push(change: AppliedChange): void {
    this.#changes.push(change);
  }

  pop(): void {
    this.#changes.pop();
  }

  /** Keeps only some objects of the last change, after an undo that got through the others. */
  narrowLast(isKept: (ref: ResourceRef) => boolean): void {
    const last = this.#changes.pop();
    if (last) this.push({ ...last, steps: last.steps.filter(isKept), children: last.children.filter(isKept) });
  }

  /** The history can undo any revision, and not only the last. */
  remove(revision: number): void {
    const index = this.#changes.findIndex((change) => change.revision === revision);
    if (index >= 0) this.#changes.splice(index, 1);
  }
}
