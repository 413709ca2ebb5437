// The keys that work on every screen.
import { ReviewScreen } from '../changes/review.tsx';
import { undoOf } from '../changes/undo.ts';
import type { Ui } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';

export function undoKey(ui: Ui): Binding {
  const last = ui.undoStack.last;
  return {
    keys: ['u'],
    label: 'undo',
    isChange: true,
    whyDisabled: last
      ? undefined
      : `There is no change of yours to undo.${ui.session.status ? " h lists everybody's changes." : ''}`,
    run: () => last && ui.navigator.push(new ReviewScreen(ui, undoOf(ui, last))),
  };
}

export function restartKeys({ options: { launcher }, session }: Ui): Binding[] {
  if (!launcher || !session.problem?.isDown) return [];
  const run = (): Promise<void> => launcher.start({ outlivesUi: false }).then(() => session.retryNow());
  return [{ keys: ['ctrl-g'], label: 'start a gateway', run }];
}

export function secretsKey(ui: Ui): Binding {
  return {
    keys: ['s', 'ctrl-r'],
    label: ui.showsSecrets ? 'hide secrets' : 'show secrets',
    run() {
      ui.showsSecrets = !ui.showsSecrets;
    },
  };
}
