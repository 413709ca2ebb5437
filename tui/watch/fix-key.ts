// The way from a failure to the object that has to change.
import type { DiagnosedRequest } from '../../src/insight/diagnosis-text.ts';
import { parseKey, type ResourceRef, splitPlace } from '../../src/resources/keys.ts';
import type { Ui } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';

/** The object that the cause names, or else the request's route. */
export function subjectOf({ cause, route }: DiagnosedRequest): ResourceRef | undefined {
  if (cause?.subject !== undefined) return parseKey(splitPlace(cause.subject).key);
  return route === undefined ? undefined : { kind: 'route', id: route };
}

/** Where changes are off, the key only shows the object. */
export function fixLabel({ session }: Ui): string {
  return session.whyReadOnly ? 'see where' : 'fix';
}

/** Ctrl-T is for a screen where letters are text. */
export function fixKeys(ui: Ui, request: DiagnosedRequest | undefined): Binding[] {
  const ref = request && subjectOf(request);
  return ref ? [{ keys: ['f', 'ctrl-t'], label: fixLabel(ui), run: () => ui.fix(request) }] : [];
}
