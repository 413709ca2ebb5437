// A change that the user has yet to agree to.
import { isDeepStrictEqual } from 'node:util';
import { actionOf, completed, describeStep, type Step } from '../../src/declarative/plan.ts';
import { bodyOf, checkWrites, comparable, isConflict, rebased } from '../../src/editing/object-change.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ObjectChange } from '../../src/insight/history.ts';
import type { JsonObject } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { parentOf } from '../../src/resources/references.ts';
import { usersOf } from '../../src/resources/users.ts';
import { capitalised, counted, withArticle } from '../../src/text/wording.ts';
import { callFor, commandFor } from '../commands/change-commands.ts';
import type { Commands } from '../commands/log.ts';
import type { Ui } from '../screens/ui.ts';
import { Memo } from '../widgets/memo.ts';

export interface Proposal {
  readonly title: string;
  changes(): readonly ObjectChange[];
  /** What others have changed in the same objects since the user began. */
  meanwhile(): readonly ObjectChange[];
  readonly commands: Commands;
  /** What the user must know about how it is applied. */
  readonly caveat?: string | undefined;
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

export interface EditOptions {
  readonly isUndo?: boolean;
  /** For the title and for the message afterwards, in place of `Update` and `Updated`. */
  readonly verbs?: readonly [todo: string, done: string];
}

/** A server that takes changes one by one has refused one, after others were made. */
export class PartlyApplied extends GwError {
  constructor(message: string, fix: string) {
    super('PARTLY_APPLIED', message, { fix });
  }
}

const VERBS = { create: ['Create', 'Created'], update: ['Update', 'Updated'], delete: ['Delete', 'Deleted'] } as const;
const MOST_NAMED = 5;
/** For more objects than this, their whole kind is read in one call. */
const MOST_READ_SINGLY = 8;

/** Objects of one kind by their number, and otherwise by the last of them. */
export function describeRefs(refs: readonly ResourceRef[]): string {
  const last = refs.at(-1) as ResourceRef;
  const isBatch = refs.length > 1 && refs.every(({ kind }) => kind === last.kind);
  return isBatch ? counted(refs.length, kinds[last.kind].label) : describeRef(last);
}

/** Writes and deletions, as one change. */
export class EditProposal implements Proposal {
  readonly title: string;
  readonly #ui: Ui;
  readonly #objectEdits: readonly ObjectEdit[];
  readonly #options: EditOptions;
  #latest: readonly (LiveRule | undefined)[];
  /** A review is drawn again for each key, and may have thousands of objects. */
  readonly #steps = new Memo<Step[]>();
  readonly #changes = new Memo<ObjectChange[]>();
  readonly #meanwhile = new Memo<ObjectChange[]>();
  readonly #descriptions = new Memo<WeakMap<Step, ObjectChange>>();

  constructor(ui: Ui, objectEdits: readonly ObjectEdit[], options: EditOptions = {}) {
    const { opened, written } = objectEdits.at(-1) as ObjectEdit;
    const [verb] = options.verbs ?? VERBS[actionOf({ current: opened, value: written })];
    this.title = `${options.isUndo ? `Undo: ${verb.toLowerCase()}` : verb} ${describeRefs(objectEdits)}`;
    this.#ui = ui;
    this.#objectEdits = objectEdits;
    this.#options = options;
    this.#latest = objectEdits.map((objectEdit) => objectEdit.opened);
  }

  get commands(): Commands {
    return this.#commandsFor(this.#changingSteps());
  }

  changes(): ObjectChange[] {
    const { session, showsSecrets } = this.#ui;
    return this.#changes.of([this.#changingSteps(), session.version, showsSecrets], () =>
      [
        ...this.#changingSteps(),
        ...this.#children().map((current) => ({ kind: current.kind, id: current.id, current })),
      ].map((step) => this.#describe(step)),
    );
  }

  meanwhile(): ObjectChange[] {
    return this.#meanwhile.of([this.#latest, this.#ui.showsSecrets], () =>
      this.#objectEdits.flatMap(({ kind, id, opened }, index) => {
        const latest = this.#latest[index];
        if (latest === opened) return [];
        const change = opened && this.#describe({ kind, id, current: opened, value: latest?.value });
        return change && (!latest || change.diff.length > 0) ? [change] : [];
      }),
    );
  }

  async check(): Promise<string[]> {
    const { client, plugins } = this.#ui.session;
    const now = await this.#fetch();
    // What was worked out from the objects is kept while they are the same.
    if (this.#differsFrom(now)) this.#latest = now;
    const edited = new Set(this.#objectEdits.map(keyOf));
    for (const [index, objectEdit] of this.#objectEdits.entries()) {
      if (!objectEdit.opened && this.#latest[index]) {
        this.#latest = this.#latest.with(index, undefined);
        throw new GwError('EXISTS', `There is already ${withArticle(describeRef(objectEdit))}.`, {
          fix: 'Choose another id.',
        });
      }
      if (!objectEdit.written) this.#checkUnused(objectEdit, this.#latest[index], edited);
    }
    const writes = this.#objectEdits.flatMap(({ kind, id, written }, index) => {
      const value = written && this.#valueOf(index, bodyOf);
      return value ? [{ kind, id, value }] : [];
    });
    const warnings = writes.length === 0 ? [] : (await checkWrites(client, writes, plugins)).warnings;
    return warnings.map(({ message }) => message);
  }

  get caveat(): string | undefined {
    const count = this.#changingSteps().length;
    if (this.#ui.session.status || count < 2) return undefined;
    return `This is not atomic: APISIX takes these ${count} changes one at a time. If it refuses one, those before it stay.`;
  }

  async apply(): Promise<string | undefined> {
    const { session, undoStack } = this.#ui;
    const steps = this.#changingSteps();
    const [main, children] = [steps.at(-1), this.#children()];
    // APISIX takes no condition, hence this look; on gw the condition also closes the race.
    if (!main || this.#differsFrom(await this.#fetch())) return undefined;
    try {
      if (steps.length > 1 && session.status) {
        const edits = steps.map(({ kind, id, value, current }) => ({
          kind,
          id,
          value,
          expected: current?.modifiedIndex ?? 0,
        }));
        await session.client.rules.apply(edits);
      } else await this.#sendSingly(steps, children);
    } catch (error) {
      if (isConflict(error)) return undefined;
      throw error;
    }
    this.#ui.log.add(this.title, this.#commandsFor(steps));
    const done = `${(this.#options.verbs ?? VERBS[actionOf(main)])[1]} ${describeRefs(steps)}.`;
    if (this.#options.isUndo) {
      undoStack.pop();
      return `Undone. ${done}`;
    }
    const history =
      session.status && session.client.insight.history({ kind: main.kind, id: main.id, limit: 1 }).catch(() => []);
    undoStack.push({ steps, children, revision: (await history)?.[0]?.revision });
    return `${done} u undoes it.`;
  }

  async #sendSingly(steps: readonly Step[], children: readonly LiveRule[]): Promise<void> {
    const { session, undoStack } = this.#ui;
    for (const [index, step] of steps.entries()) {
      try {
        await session.client.resource(step.kind).send(callFor(step));
      } catch (error) {
        if (index === 0) throw error;
        const made = steps.slice(0, index);
        const keys = new Set(made.map(keyOf));
        const isGone = (child: LiveRule): boolean => keys.has(keyOf(parentOf(child) ?? child));
        this.#ui.log.add(this.title, this.#commandsFor(made));
        if (this.#options.isUndo) undoStack.narrowLast((ref) => !keys.has(keyOf(ref)));
        else undoStack.push({ steps: made, children: children.filter(isGone), revision: undefined });
        throw new PartlyApplied(
          `Only ${index} of ${steps.length} changes went through: u ${this.#options.isUndo ? 'tries the rest again' : 'undoes that'}.`,
          `${capitalised(describeRef(step))} failed: ${describeError(error)}`,
        );
      }
    }
  }

  #commandsFor(steps: readonly Step[]): Commands {
    const { plugins } = this.#ui.session;
    return (showsSecrets) => steps.map((step) => commandFor(step, showsSecrets ? undefined : plugins));
  }

  async #fetch(): Promise<(LiveRule | undefined)[]> {
    const { client } = this.#ui.session;
    const refs = this.#objectEdits;
    if (refs.length <= MOST_READ_SINGLY) return Promise.all(refs.map(({ kind, id }) => client.resource(kind).rule(id)));
    const { rules } = await client.rules.all([...new Set(refs.map(({ kind }) => kind))]);
    const byKey = new Map(rules.map((rule) => [keyOf(rule), rule]));
    return refs.map((ref) => byKey.get(keyOf(ref)));
  }

  #differsFrom(rules: readonly (LiveRule | undefined)[]): boolean {
    return rules.some((rule, index) => !isDeepStrictEqual(rule, this.#latest[index]));
  }

  /** An object that is already as it is wanted is not written. */
  #changingSteps(): Step[] {
    const { plugins } = this.#ui.session;
    // A mask that stands for nothing is for `check` to refuse; the diff still has to show.
    const lenient: typeof bodyOf = (ref, written, opened) => completed(ref, written, opened?.value, plugins).value;
    return this.#steps.of([this.#latest, plugins], () =>
      this.#objectEdits.flatMap(({ kind, id, opened, written }, index) => {
        const latest = this.#latest[index] ?? (written ? undefined : opened);
        const step = { kind, id, current: latest && comparable(latest, plugins), value: this.#valueOf(index, lenient) };
        return actionOf(step) === 'update' && this.#describe(step).diff.length === 0 ? [] : step;
      }),
    );
  }

  /** The user's own changes, on top of the object as it is now. */
  #valueOf(index: number, complete: typeof bodyOf): JsonObject | undefined {
    const { plugins } = this.#ui.session;
    const [{ written, opened, ...ref }, latest] = [this.#objectEdits[index] as ObjectEdit, this.#latest[index]];
    const edited = written && complete(ref, written, opened, plugins);
    if (!edited || !opened || !latest || latest === opened) return edited;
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

  #checkUnused(ref: ResourceRef, latest: LiveRule | undefined, edited: ReadonlySet<string>): void {
    if (!latest) throw new GwError('NOT_FOUND', `Somebody has deleted ${describeRef(ref)} already.`);
    const isLeftAlone = (rule: LiveRule): boolean => !edited.has(keyOf(rule));
    const users = usersOf(ref, this.#ui.session.rules.usersOf(ref).flat()).blockers.filter(isLeftAlone);
    if (users.length === 0) return;
    const more = users.length > MOST_NAMED ? ` and ${counted(users.length - MOST_NAMED, 'other')}` : '';
    const subject = this.#objectEdits.length > 1 ? capitalised(describeRef(ref)) : 'It';
    throw new GwError(
      'IN_USE',
      `${subject} is used by ${users.slice(0, MOST_NAMED).map(describeRef).join(', ')}${more}.`,
      {
        fix: 'Change or delete those first.',
      },
    );
  }

  #describe(step: Step): ObjectChange {
    const { session, showsSecrets } = this.#ui;
    const known = this.#descriptions.of([session.plugins, showsSecrets], () => new WeakMap());
    const change = known.get(step) ?? describeStep(step, session.plugins, showsSecrets);
    known.set(step, change);
    return change;
  }
}
