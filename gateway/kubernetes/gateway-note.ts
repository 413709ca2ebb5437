import type { RuleProblem } from '../../src/insight/apply.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { Note } from './translate/scope.ts';

/** What gw says of a rule's field, without the rule and the field that its message starts with. */
export function gatewayNote({ path, message }: RuleProblem): Note {
  const subject = `: ${formatProblem({ path, message: '' })}`;
  const at = message.indexOf(subject);
  return { path, message: at < 0 ? message : message.slice(at + subject.length) };
}
