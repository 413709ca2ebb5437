import type { Binding } from '../screen.ts';
import type { Ui } from '../ui.ts';

/** Esc, which asks once before it drops something typed. */
export function cancelKey({ navigator, status }: Ui, isChanged: boolean): Binding {
  return {
    keys: ['esc'],
    label: 'cancel',
    run: () => (!isChanged || status.confirms('Esc again drops what you typed.')) && navigator.pop(),
  };
}

export function editorKey(run: () => void): Binding {
  return { keys: ['ctrl-o'], label: 'in $EDITOR', run };
}
