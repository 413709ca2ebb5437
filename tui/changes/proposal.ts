// A change that the user has yet to agree to.
import { actionOf, completed, describeStep, type Step } from '../../src/declarative/plan.ts';
import { bodyOf, checkWrites, comparable, isConflict, rebased } from '../../src/editing/object-change.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ObjectChange } from '../../src/insight/history.ts';
import type { JsonObject } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { parentOf } from '../../src/resources/references.ts';
import { usersOf } from '../../src/resources/users.ts';
import { capitalised, counted, withArticle } from '../../src/text/wording.ts';
import { callFor, commandFor } from '../commands/change-commands.ts';
import type { Commands } from '../commands/log.ts';
import type { Ui } from '../screens/ui.ts';

export interface Proposal {
  readonly title: string;
  changes(): readonly ObjectChange[];
  /** What others have changed in the same objects since the user began. */
  meanwhile(): readonly ObjectChange[];
  readonly commands: Commands;
  /** Looks at the gateway again. It gives the warnings, and throws what would stop the change. */
  check(): Promise<readonly string[]>;
  /** Gives what to tell the user, or nothing if somebody else got in first. */
  apply(): Promise<string | undefined>;
}

/** Without `opened` a new object, and without `written` a deletion. `written` may have masks. */
export interface ObjectEdit extends ResourceRef {
  readonly opened?: LiveRule | undefined;
  readonly written?: JsonObject | undefined;
}

const DONE = { create: 'Created', update: 'Updated', delete: 'Deleted' } as const;
const MOST_NAMED = 5;

/** Writes and deletions. It is named after the last of them. */
export class EditProposal implements Proposal {
  readonly title: string;
  readonly #ui: Ui;
  readonly #objectEdits: readonly ObjectEdit[];
  readonly #isUndo: boolean;
  #latest: readonly (LiveRule | undefined)[];

  constructor(ui: Ui, objectEdits: readonly ObjectEdit[], { isUndo = false } = {}) {
    const main = objectEdits.at(-1) as ObjectEdit;
    this.title = capitalised(
      `${isUndo ? 'Undo: ' : ''}${actionOf({ current: main.opened, value: main.written })} ${describeRef(main)}`,
    );
    this.#ui = ui;
    this.#objectEdits = objectEdits;
    this.#isUndo = isUndo;
    this.#latest = objectEdits.map(({ opened }) => opened);
  }

  readonly commands: Commands = (showsSecrets) =>
    this.#steps().map((step) => commandFor(step, showsSecrets ? undefined : this.#ui.session.plugins));

  changes(): ObjectChange[] {
    const steps = [
      ...this.#steps(),
      ...this.#children().map((current) => ({ kind: current.kind, id: current.id, current })),
    ];
    return steps
      .map((step) => this.#describe(step))
      .filter(({ action, diff }) => action !== 'update' || diff.length > 0);
  }

  meanwhile(): ObjectChange[] {
    return this.#objectEdits.flatMap(({ kind, id, opened }, index) => {
      const latest = this.#latest[index];
      const change = opened && this.#describe({ kind, id, current: opened, value: latest?.value });
      return change && (!latest || change.diff.length > 0) ? [change] : [];
    });
  }

  async check(): Promise<string[]> {
    const { client, plugins } = this.#ui.session;
    this.#latest = await this.#fetch();
    for (const [index, objectEdit] of this.#objectEdits.entries()) {
      if (!objectEdit.opened && this.#latest[index]) {
        this.#latest = this.#latest.with(index, undefined);
        throw new GwError('EXISTS', `There is already ${withArticle(describeRef(objectEdit))}.`, {
          fix: 'Choose another id.',
        });
      }
      if (!objectEdit.written) this.#checkUnused(objectEdit, this.#latest[index]);
    }
    const writes = this.#objectEdits.flatMap(({ kind, id, written }, index) => {
      const value = written && this.#valueOf(index, bodyOf);
      return value ? [{ kind, id, value }] : [];
    });
    return writes.length === 0
      ? []
      : (await checkWrites(client, writes, plugins)).warnings.map(({ message }) => message);
  }

  async apply(): Promise<string | undefined> {
    const { session, log, undoStack } = this.#ui;
    const { client } = session;
    const [steps, children] = [this.#steps(), this.#children()];
    const main = steps.at(-1) as Step;
    // APISIX takes no condition, hence this look; on gw the condition also closes the race.
    const now = await this.#fetch();
    if (now.some((rule, index) => JSON.stringify(rule) !== JSON.stringify(this.#latest[index]))) return undefined;
    try {
      if (steps.length > 1 && session.status) {
        const edits = steps.map(({ kind, id, value, current }) => ({
          kind,
          id,
          value,
          expected: current?.modifiedIndex ?? 0,
        }));
        await client.rules.apply(edits);
      } else for (const step of steps) await client.resource(step.kind).send(callFor(step));
    } catch (error) {
      if (isConflict(error)) return undefined;
      throw error;
    }
    const { plugins } = session;
    log.add(this.title, (showsSecrets) => steps.map((step) => commandFor(step, showsSecrets ? undefined : plugins)));
    const done = `${DONE[actionOf(main)]} ${describeRef(main)}.`;
    if (this.#isUndo) {
      undoStack.pop();
      return `Undone. ${done}`;
    }
    const history =
      session.status && client.insight.history({ kind: main.kind, id: main.id, limit: 1 }).catch(() => []);
    undoStack.push({ steps, children, revision: (await history)?.[0]?.revision });
    return `${done} u undoes it.`;
  }

  #fetch(): Promise<(LiveRule | undefined)[]> {
    return Promise.all(this.#objectEdits.map(({ kind, id }) => this.#ui.session.client.resource(kind).rule(id)));
  }

  #steps(): Step[] {
    // A mask that stands for nothing is for `check` to refuse; the diff still has to show.
    const lenient: typeof bodyOf = (ref, written, opened, plugins) =>
      completed(ref, written, opened?.value, plugins).value;
    return this.#objectEdits.map(({ kind, id, opened, written }, index) => {
      const latest = this.#latest[index] ?? (written ? undefined : opened);
      const current = latest && comparable(latest, this.#ui.session.plugins);
      return { kind, id, current, value: this.#valueOf(index, lenient) };
    });
  }

  /** The user's own changes, on top of the object as it is now. */
  #valueOf(index: number, complete: typeof bodyOf): JsonObject | undefined {
    const { plugins } = this.#ui.session;
    const [{ written, opened, ...ref }, latest] = [this.#objectEdits[index] as ObjectEdit, this.#latest[index]];
    const edited = written && complete(ref, written, opened, plugins);
    if (!edited || !opened || !latest) return edited;
    const [base, now] = [comparable(opened, plugins).value, comparable(latest, plugins).value];
    return changedPaths(base, now).length === 0 ? edited : rebased(base, edited, now);
  }

  /** Those that go with a deleted object. */
  #children(): LiveRule[] {
    const deleted = this.#objectEdits.filter(({ written }) => !written);
    return deleted.flatMap((ref) =>
      this.#ui.session.rules
        .usersOf(ref)
        .flat()
        .filter((rule) => parentOf(rule)?.kind === ref.kind),
    );
  }

  #checkUnused(ref: ResourceRef, latest: LiveRule | undefined): void {
    if (!latest) throw new GwError('NOT_FOUND', `Somebody has deleted ${describeRef(ref)} already.`);
    const isLeftAlone = (rule: LiveRule): boolean =>
      !this.#objectEdits.some((objectEdit) => keyOf(objectEdit) === keyOf(rule));
    const users = usersOf(ref, this.#ui.session.rules.usersOf(ref).flat()).blockers.filter(isLeftAlone);
    if (users.length === 0) return;
    const more = users.length > MOST_NAMED ? ` and ${counted(users.length - MOST_NAMED, 'other')}` : '';
    throw new GwError('IN_USE', `It is used by ${users.slice(0, MOST_NAMED).map(describeRef).join(', ')}${more}.`, {
      fix: 'Change those first.',
    });
  }

  #describe(step: Step): ObjectChange {
    return describeStep(step, this.#ui.session.plugins, this.#ui.showsSecrets);
  }
}
