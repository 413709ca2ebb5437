// The key that switches the UI to another gateway.
import { type Choice, ChooserScreen } from '../screens/chooser.tsx';
import type { Ui, UiOptions } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';

export function contextKeys(ui: Ui, switchTo: (options: UiOptions) => void): Binding[] {
  const { contexts } = ui.options;
  if (!contexts) return [];
  const run = (): void => {
    const all = contexts.all().map(
      ({ name, server }): Choice => ({
        label: name,
        note: server === ui.session.client.url ? `${server}  (you are here)` : server,
        run: () => switchTo(contexts.optionsFor(name)),
      }),
    );
    const choicesFor = (words: readonly string[]): Choice[] =>
      all.filter(({ label }) => words.every((word) => label.toLowerCase().includes(word)));
    const title = all.length > 1 ? 'Switch to another gateway' : 'Switch gateways: add one with `gw context add`';
    ui.navigator.push(new ChooserScreen(ui, title, choicesFor));
  };
  return [{ keys: ['C'], label: 'switch context', run }];
}
