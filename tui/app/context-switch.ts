// The key that switches the UI to another gateway.
import { type Choice, ChooserScreen } from '../screens/chooser.tsx';
import type { Ui, UiOptions } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';

export function contextKeys(ui: Ui, switchTo: (options: UiOptions) => void): Binding[] {
  const { contexts } = ui.options;
  if (!contexts) return [];
  const run = (): void => {
    const { url, context } = ui.session.client.target;
    // Two contexts may lead to one gateway, with different keys.
    const isHere = (name: string, server: string): boolean =>
      context === undefined ? server === url : name === context;
    const all = contexts.all().map(
      ({ name, server }): Choice => ({
        label: name,
        note: isHere(name, server) ? `${server}  (you are here)` : server,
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
