import type { AdminClient } from '../../src/client/admin-client.ts';
import { updateCall } from '../../src/client/calls.ts';
import { completed, describeStep } from '../../src/declarative/plan.ts';
import { DraftFile } from '../../src/editing/draft-file.ts';
import { bodyOf, comparable, isConflict, rebased } from '../../src/editing/object-change.ts';
import { parseObject, toEditableYaml } from '../../src/editing/object-text.ts';
import { describeError, GwError } from '../../src/errors.ts';
import { EditsRefused, type LiveRule } from '../../src/insight/apply.ts';
import { valueAt } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { parseFile } from '../../src/text/file.ts';
import { shellWord } from '../../src/text/shell.ts';
import { TextError } from '../../src/text/text-error.ts';
import { changeLines } from '../output/changes.ts';
import { confirm, isInteractive, printNote } from '../output/messages.ts';
import { report } from './change.ts';
import { existing, type Invocation, refFor } from './flags.ts';

const MAX_DRAFT_BYTES = 8 * 1024 * 1024;
/** An editor that is a script would otherwise go round for ever. */
const MOST_ROUNDS = 20;

export async function edit(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const ref = refFor(invocation, words[0] as string);
  const plugins = await client.plugins();
  const current = comparable(await existing(client, ref), plugins);
  const earlier = flags.file === undefined ? undefined : DraftFile.originalOf(flags.file);
  const original = earlier ?? toEditableYaml(current, flags.showSecrets ? undefined : plugins);
  const opened =
    earlier === undefined
      ? current
      : { ...current, value: completed(ref, parseObject(earlier) ?? {}, current.value, plugins).value };
  const intro = `Editing ${describeRef(ref)}. Save and quit to apply; an empty file cancels. ******** keeps a secret as it is.`;
  let text =
    flags.file === undefined
      ? original
      : parseFile(flags.file, MAX_DRAFT_BYTES, (kept) => kept.replace(/^#>.*\n/gm, ''));
  const draft = new DraftFile(`${kinds[kind].noun}-${ref.id}.yaml`, original);

  try {
    for (let round = 1, notes = [intro]; ; round++) {
      const shown = text;
      text = draft.edit(shown, notes);
      try {
        await save(client, opened, text, plugins);
        return draft.discard();
      } catch (error) {
        const mistake = describeMistake(error);
        if (mistake === undefined || (round > 1 && text === shown) || round === MOST_ROUNDS) throw error;
        notes = [`Error: ${mistake}`, 'Correct it and save. Quitting without a change gives up, and keeps this file.'];
      }
    }
  } catch (error) {
    const cause = describeMistake(error) ?? describeError(error);
    if (draft.holds(original)) {
      draft.discard();
      throw error;
    }
    throw new GwError('NOT_SAVED', cause.replace(/\.?$/, '.'), {
      fix: `Your edit is kept: go on with \`gw ${kinds[kind].noun} edit ${ref.id} -f ${shellWord(draft.path)}\`.`,
    });
  }
}

/** Nothing for a failure that editing again would not help with. */
function describeMistake(error: unknown): string | undefined {
  // The editor shows two lines of notes above the text.
  if (error instanceof TextError) return `line ${error.position.line + 2}: ${describeError(error)}`;
  return error instanceof EditsRefused || valueAt(error, ['status']) === 400 ? describeError(error) : undefined;
}

async function save(client: AdminClient, opened: LiveRule, text: string, plugins: Plugins): Promise<void> {
  const written = parseObject(text);
  const edited = written && bodyOf(opened, written, opened, plugins);
  const own = edited ? changedPaths(opened.value, edited) : [];
  if (!edited || own.length === 0) return printNote('Nothing was changed.');

  const resource = client.resource(opened.kind);
  const found = await resource.rule(opened.id);
  if (!found) throw new GwError('CONFLICT', `Somebody has deleted ${describeRef(opened)} meanwhile.`);
  const latest = comparable(found, plugins);
  const value = rebased(opened.value, edited, latest.value);
  if (changedPaths(opened.value, latest.value).length > 0) {
    const theirs = describeStep({ ...opened, current: opened, value: latest.value }, plugins);
    printNote('Somebody else has made this change meanwhile:');
    process.stderr.write(`${changeLines([theirs], process.stderr).join('\n')}\n`);
    if (!isInteractive() || !(await confirm('Make your changes on top of it?')))
      throw new GwError('CONFLICT', `Nothing was saved, since ${describeRef(opened)} was changed meanwhile.`);
  }
  try {
    await report(
      client,
      opened,
      await resource.send(updateCall(latest, value, { guarded: true })),
      `Updated ${describeRef(opened)}.`,
      {},
    );
  } catch (error) {
    if (!isConflict(error)) throw error;
    await save(client, opened, text, plugins);
  }
}
