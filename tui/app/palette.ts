import { kindNames } from '../../src/resources/kinds.ts';
import { type Choice, ChooserScreen, objectChoices } from '../screens/chooser.tsx';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';
import { keyName } from '../widgets/key-hints.ts';

/** `:` finds a key by its label, or an object by any of its words. */
export function paletteScreen(ui: Ui, bindings: readonly Binding[]): Screen {
  const actions = bindings
    .filter(({ keys, whyDisabled }) => !whyDisabled && keys[0] !== ':')
    .map(({ keys: [key = ''], label, run }): Choice => ({ label, note: keyName(key), run }));
  const choicesFor = (words: readonly string[]): Choice[] => {
    const found = actions.filter(({ label }) => words.every((word) => ` ${label.toLowerCase()}`.includes(` ${word}`)));
    const starts = ({ label }: Choice): number => Number(label.toLowerCase().startsWith(words[0] ?? ''));
    return [
      ...found.sort((a, b) => starts(b) - starts(a)),
      ...(words.length > 0 ? objectChoices(ui, kindNames, words, ui.open) : []),
    ];
  };
  return new ChooserScreen(ui, 'Run a command, or go to any object', choicesFor);
}
