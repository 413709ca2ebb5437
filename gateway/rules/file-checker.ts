import type { Rule } from '../../src/resources/keys.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import type { RuleChecker } from '../store/rules-file.ts';
import { compileObject } from './compile-object.ts';
import { CompileScope } from './compile-scope.ts';
import type { Rules } from './rules.ts';
import { Trial } from './trial.ts';

/** A rules file may still be refused, so it is checked on trial, where its Lua reaches nothing. */
export function fileChecker(rules: Rules): RuleChecker {
  const trial = new Trial(rules, 'admin');
  return { mistakeIn: (rule) => mistakeIn(rule, trial), close: () => trial.close() };
}

function mistakeIn(rule: Rule, { environment }: Trial): Problem | undefined {
  try {
    compileObject(rule, rule.value, new CompileScope(environment, ''));
    return undefined;
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    // A file that was written for APISIX is not wrong. What needs more than gw has answers 503, and the rest serves.
    return error.problems.find(({ lacking }) => !lacking);
  }
}
