// From a failed request to the place where it is fixed.
import type { LiveRule } from '../../src/insight/apply.ts';
import type { CauseKind } from '../../src/insight/diagnosis.ts';
import type { DiagnosedRequest } from '../../src/insight/diagnosis-text.ts';
import { valueAt } from '../../src/json.ts';
import { upstreamOf } from '../../src/resources/effective.ts';
import { ObjectPluginsScreen } from '../plugins/object-screen.ts';
import type { Ui } from '../screens/ui.ts';
import { subjectOf } from '../watch/fix-key.ts';
import { timeoutFixScreen, upstreamFixScreen } from './upstream-fix.ts';

const UPSTREAM_CAUSES: readonly CauseKind[] = [
  'refused',
  'unreachable',
  'timed_out',
  'tls',
  'dns',
  'reset',
  'bad_response',
  'no_node',
];

/** For nodes that are down, where no request has failed to say so. */
export function openNodes(ui: Ui, rule: LiveRule): void {
  const { owner = rule } = upstreamOf(ui.session, rule) ?? {};
  if (ui.session.whyReadOnly) ui.open(owner);
  else ui.navigator.push(upstreamFixScreen(ui, owner));
}

export function openFix(ui: Ui, request: DiagnosedRequest): void {
  const { session, navigator, status } = ui;
  const { cause, ended_by } = request;
  const ref = subjectOf(request);
  const rule = ref && session.rules.get(ref);
  const isUpstreamAtFault = rule && cause && UPSTREAM_CAUSES.includes(cause.kind) && !session.whyReadOnly;
  // A route's own timeout overrides its upstream's.
  const hasOwnTimeout = cause?.kind === 'timed_out' && rule?.kind === 'route' && rule.value.timeout !== undefined;
  const found = isUpstreamAtFault ? upstreamOf(session, rule) : undefined;
  if (found && hasOwnTimeout) navigator.push(timeoutFixScreen(ui, rule, request));
  else if (found) navigator.push(upstreamFixScreen(ui, found.owner, request));
  else if (rule && ended_by !== undefined && valueAt(rule.value, ['plugins', ended_by]) !== undefined)
    navigator.push(new ObjectPluginsScreen(ui, rule, ended_by));
  else if (ref) ui.open(ref);
  else status.warn('This failure names no object to change.');
}
