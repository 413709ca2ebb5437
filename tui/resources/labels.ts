// Labels, set and removed on several objects at once.
import { isObject, type JsonObject } from '../../src/json.ts';
import { counted } from '../../src/text/wording.ts';
import { type Field, mistyped, withField, wordsOf } from '../forms/field.ts';
import { Form } from '../forms/form.ts';
import type { Ui } from '../screens/ui.ts';
import { bold, dim, type Line } from '../text/line.ts';
import { FormScreen } from './form-screen.tsx';

const MOST_SHOWN = 12;

const labelsIn = ({ labels }: JsonObject): JsonObject => (isObject(labels) ? labels : {});

/** In its value, `null` stands for a label to remove. */
const CHANGES: Field = {
  label: 'Labels',
  help: 'NAME=VALUE sets a label, and NAME- removes it. Separate several with spaces. Other labels stay as they are.',
  paths: [],
  placeholder: 'such as env=prod owner-',
  isRequired: true,
  read: () => '',
  write(_, text) {
    const changes = wordsOf(text).map((word) => {
      const [, name, value = null] = /^([^=]+)(?:=(.+)|-)$/.exec(word) ?? [];
      if (name === undefined) throw mistyped(`${word} is neither NAME=VALUE nor NAME-.`);
      return [name, value];
    });
    return Object.fromEntries(changes);
  },
};

/** `review` gets a function that makes the typed changes in an object. */
export function labelsScreen(
  ui: Ui,
  subject: string,
  values: readonly JsonObject[],
  review: (change: (value: JsonObject) => JsonObject) => void,
): FormScreen {
  const asIs = (value: JsonObject): JsonObject => value;
  const form = new Form([CHANGES], {}, { areShown: () => true, restored: asIs, masked: asIs });
  const change = (value: JsonObject): JsonObject =>
    Object.entries(form.value).reduce(
      (all, [name, text]) => withField(all, ['labels', name], text ?? undefined),
      value,
    );
  return new FormScreen(ui, `Labels of ${subject}`, [presentLine(values)], form, () => review(change));
}

function presentLine(values: readonly JsonObject[]): Line {
  const counts = new Map<string, number>();
  for (const value of values)
    for (const label of Object.entries(labelsIn(value)).map((pair) => pair.join('=')))
      counts.set(label, (counts.get(label) ?? 0) + 1);
  const shown = [...counts].sort(([, a], [, b]) => b - a).slice(0, MOST_SHOWN);
  return [
    bold('Now:'),
    ...shown.flatMap(([label, count]) => [`  ${label}`, count < values.length ? dim(` (on ${count})`) : '']),
    counts.size === 0 ? dim('  none') : '',
    counts.size > shown.length ? dim(`  and ${counted(counts.size - shown.length, 'other')}`) : '',
  ];
}
