import type { AdminClient } from '../../src/client/admin-client.ts';
import { updateCall } from '../../src/client/calls.ts';
import { completed, describeStep } from '../../src/declarative/plan.ts';
import { DraftFile, describeInDraft, notesOn, withoutNotes } from '../../src/editing/draft-file.ts';
import { bodyOf, comparable, isConflict, rebased } from '../../src/editing/object-change.ts';
import { parseObject, toEditableYaml } from '../../src/editing/object-text.ts';
import { GwError } from '../../src/errors.ts';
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
import { printNote } from '../output/messages.ts';
import { confirm, isInteractive } from '../output/prompts.ts';
import { report } from './change.ts';
import { existing, type Invocation, refFor } from './invocation.ts';

const MAX_DRAFT_BYTES = 8 * 1024 * 1024;

export async function edit(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const ref = refFor(invocation, words[0] as string);
  const plugins = await client.pluginsFor(ref.kind);
  const current = comparable(await existing(client, ref), plugins);
  const earlier = flags.file === undefined ? undefined : DraftFile.originalOf(flags.file);
  const original = earlier ?? toEditableYaml(current, flags.showSecrets ? undefined : plugins);
  const opened =
    earlier === undefined
      ? current
      : { ...current, value: completed(ref, parseObject(earlier) ?? {}, current.value, plugins).value };
  const intro = `Editing ${describeRef(ref)}. Save and quit to apply; an empty file cancels. ******** keeps a secret as it is.`;
  let text = flags.file === undefined ? original : parseFile(flags.file, MAX_DRAFT_BYTES, withoutNotes);
  const draft = new DraftFile(`${kinds[kind].noun}-${ref.id}.yaml`, original);

  try {
    for (let notes = [intro]; ; ) {
      text = draft.edit(text, notes);
      try {
        await save(client, opened, text, plugins);
        return draft.discard();
      } catch (error) {
        if (!isMistake(error) || draft.isGivenUp) throw error;
        notes = notesOn(error);
      }
    }
  } catch (error) {
    if (draft.discardIfUntouched()) throw error;
    throw new GwError('NOT_SAVED', describeInDraft(error).replace(/\.?$/, '.'), {
      fix: `Your edit is kept: go on with \`gw ${kinds[kind].noun} edit ${ref.id} -f ${shellWord(draft.path)}\`.`,
    });
  }
}

/** Whether editing again could help. */
function isMistake(error: unknown): boolean {
  return error instanceof TextError || error instanceof EditsRefused || valueAt(error, ['status']) === 400;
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
