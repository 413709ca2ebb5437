import type { Ui } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';
import type { Form } from './form.ts';

/** Esc, which asks once before it drops something typed. */
export function cancelKey({ navigator, status }: Ui, isChanged: boolean): Binding {
  return {
    keys: ['esc'],
    label: 'cancel',
    run: () => (!isChanged || status.confirms('Press Esc again to discard what you typed.')) && navigator.pop(),
  };
}

/** Before a form is built anew from its value, which lacks what could not be read. */
export function mayRebuild({ status }: Ui, form: Form): boolean {
  if (!form.hasUnreadable) return true;
  form.submit();
  return status.confirms('A field has an error. Press the same key again to discard its text and go on.');
}

export function editorKey(run: () => void): Binding {
  return { keys: ['ctrl-o'], label: 'in $EDITOR', run };
}
