import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { DiagnosedRequest } from '../../src/insight/diagnosis-text.ts';
import type { JsonObject } from '../../src/json.ts';
import { upstreamOf } from '../../src/resources/effective.ts';
import { describeRef, keyOf } from '../../src/resources/keys.ts';
import { counted } from '../../src/text/wording.ts';
import { EditProposal } from '../changes/proposal.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { covers, type Field } from '../forms/field.ts';
import { Form, refusalsOf } from '../forms/form.ts';
import { secretsOf } from '../forms/secrets.ts';
import type { Ui } from '../screens/ui.ts';
import { resultLine } from '../text/diagnosis.ts';
import { bad, bold, type Line, warning } from '../text/line.ts';
import { FormScreen } from './form-screen.tsx';
import { upstreamFields } from './upstream-fields.ts';

/** The fields of the upstream that failed a request, under the cause. The cursor starts in its nodes. */
export function upstreamFixScreen(ui: Ui, opened: LiveRule, request?: DiagnosedRequest): FormScreen {
  const { session } = ui;
  const routes = session.rules.all('route').filter((route) => upstreamOf(session, route)?.owner === opened).length;
  const unhealthy = session.health.filter(
    ({ owner, status }) => owner === keyOf(opened) && status.endsWith('unhealthy'),
  );
  const intro: Line[] = [
    ...(request ? causeLines(request) : []),
    ...unhealthy.map(({ address }) => [bad(`✗ ${address} fails its health check`)]),
    ...(routes > 1 ? [[warning(`! ${counted(routes, 'route')} use these nodes.`)]] : []),
  ];
  return fixScreen(ui, opened, intro, (draft) => upstreamFields(opened.kind === 'upstream' ? [] : ['upstream'], draft));
}

/** A route's `timeout` has the form of an upstream's. */
export function timeoutFixScreen(ui: Ui, route: LiveRule, request: DiagnosedRequest): FormScreen {
  return fixScreen(ui, route, causeLines(request), (draft) =>
    upstreamFields([], draft).filter((field) => covers(field, ['timeout'])),
  );
}

function causeLines(request: DiagnosedRequest): Line[] {
  const { cause } = request;
  return [[bad('✗ '), ...resultLine(request)], ...(cause ? [['  ', bold('Next: '), cause.next_step]] : [])];
}

function fixScreen(ui: Ui, opened: LiveRule, intro: Line[], fieldsOf: (draft: JsonObject) => Field[]): FormScreen {
  const { kind, id } = opened;
  const draft = editableValue(opened, ui.session.plugins);
  const form = new Form(fieldsOf(draft), draft, secretsOf(ui, kind, opened.value));
  return new FormScreen(ui, `Fix ${describeRef(opened)}`, intro, form, () => {
    const proposal = new EditProposal(ui, [{ kind, id, opened, written: form.value }]);
    ui.navigator.push(new ReviewScreen(ui, proposal, { onRefused: (problems) => form.refuse(refusalsOf(problems)) }));
  });
}
