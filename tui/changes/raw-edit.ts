// An object in the user's editor.
import { DraftFile, notesOn } from '../../src/editing/draft-file.ts';
import { editableValue, parseObject } from '../../src/editing/object-text.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { printableJson } from '../../src/text/printable.ts';
import { TextError } from '../../src/text/text-error.ts';
import { toYaml } from '../../src/text/write-yaml.ts';
import type { Ui } from '../screens/ui.ts';
import { EditProposal } from './proposal.ts';
import { ReviewScreen } from './review.tsx';

export type Syntax = 'yaml' | 'json';

/** Reopens until the text reads. Nothing for an empty file. If the user gives up, the error says where the text is kept. */
function editUntilItReads(ui: Ui, fileName: string, original: string, start = original, notes: readonly string[] = []) {
  const draft = new DraftFile(fileName, original);
  let [text, shownNotes] = [start, notes];
  try {
    for (;;) {
      text = ui.host.lend(() => draft.edit(text, shownNotes));
      try {
        const value = parseObject(text);
        draft.discard();
        return value && { text, value };
      } catch (error) {
        if (!(error instanceof TextError) || draft.isGivenUp) throw error;
        shownNotes = notesOn(error);
      }
    }
  } catch (error) {
    if (draft.discardIfUntouched()) throw error;
    throw new GwError('NOT_SAVED', `Your edit is kept in ${draft.path}.`, { fix: describeError(error) });
  }
}

/** For a form that wants more room than its fields have. */
export function editValue(ui: Ui, name: string, value: JsonObject): JsonObject | undefined {
  return editUntilItReads(ui, `${name}.yaml`, toYaml(value))?.value;
}

export function editRaw(ui: Ui, opened: LiveRule, syntax: Syntax): void {
  const { kind, id } = opened;
  const write = syntax === 'yaml' ? toYaml : printableJson;
  const original = write(editableValue(opened, ui.showsSecrets ? undefined : ui.session.plugins));
  const intro = `Editing ${describeRef(opened)}. Save and quit to see the diff. Leave ******** in place to keep a secret unchanged.`;
  function edit(start: string, notes: readonly string[]): void {
    const edited = editUntilItReads(ui, `${kinds[kind].noun}-${id}.${syntax}`, original, start, notes);
    if (!edited || edited.text === original) {
      ui.status.warn('Nothing was changed.');
      return;
    }
    const revise = (problems: readonly string[]): void =>
      edit(
        edited.text,
        problems.map((problem) => `Error: ${problem}`),
      );
    ui.navigator.push(
      new ReviewScreen(ui, new EditProposal(ui, [{ kind, id, opened, written: edited.value }]), { revise }),
    );
  }
  // JSON has no comments, so it gets notes only for an error.
  edit(original, syntax === 'yaml' ? [intro] : []);
}
