// A route's `vars`, term by term, with the values that a request gives them.

import type { Route } from '../../../src/resources/schemas/routing.ts';
import { isSecretVariable } from '../../../src/resources/secrets.ts';
import { clipped } from '../../../src/text/wording.ts';
import { fromBytes } from '../../http/bytes.ts';
import type { Context } from '../../pipeline/context.ts';
import type { ServedRoute } from '../../pipeline/rule-view.ts';
import { VariableScope } from '../../pipeline/variable-scope.ts';
import type { Rules } from '../../rules/rules.ts';

const MAX_TERMS = 20;
const MAX_TEXT_LENGTH = 200;

const termsOf = (vars: readonly unknown[]): readonly unknown[][] =>
  (vars.every(Array.isArray) ? vars : [vars]) as unknown[][];

const brief = (value: unknown): string => clipped(JSON.stringify(value), MAX_TEXT_LENGTH);

/** The first term that the request does not meet. */
export function falseTerm(rules: Rules, vars: readonly unknown[], context: Context): string | undefined {
  const scope = new VariableScope(rules.environment, () => {});
  const term = termsOf(vars).find((each) => !scope.condition([each])(context));
  return term && describeTerm(term, 'false', scope, rules, context);
}

/** For the route that has won. Call it before a plugin changes the request. */
export function metConditions(rules: Rules, route: ServedRoute, context: Context): string[] | undefined {
  const { vars = [], filter_func } = route.value as Route;
  const scope = new VariableScope(rules.environment, () => {});
  const terms = termsOf(vars);
  const met = terms.slice(0, MAX_TERMS).map((term) => describeTerm(term, 'true', scope, rules, context));
  if (terms.length > MAX_TERMS) met.push(`and so are the other ${terms.length - MAX_TERMS}`);
  if (filter_func) met.push('its filter_func says yes');
  return met.length > 0 ? met : undefined;
}

function describeTerm(term: unknown[], verdict: string, scope: VariableScope, rules: Rules, context: Context): string {
  const [name, operator] = term;
  const { redactor } = rules.environment.telemetry;
  const secret = term
    .flat(8)
    .find(
      (word) =>
        isSecretVariable(word) ||
        (/^(http|arg)_/.test(String(word)) && redactor.isSecret(String(word).replace(/^[a-z]+_/, ''))),
    );
  if (secret !== undefined) return `its condition on $${secret} is ${verdict}`;
  const names = typeof name === 'string' && !Array.isArray(operator) ? [name] : [...new Set(variablesIn(term))];
  const values = names.slice(0, MAX_TERMS).map((each) => {
    try {
      const value = redactor.variables(scope.variable)(each)(context)?.toString();
      return `$${each} ${value === undefined ? 'has no value' : `is ${brief(fromBytes(value))}`}`;
    } catch {
      // An OR may have been decided without it.
      return `$${each} cannot be read`;
    }
  });
  return `${brief(term)} is ${verdict}${values.length > 0 ? `: ${values.join(', ')}` : ''}`;
}

/** Those that the comparisons under an AND or an OR read. */
function variablesIn(term: readonly unknown[]): string[] {
  const [name, operator] = term;
  if (typeof name === 'string' && typeof operator === 'string') return [name];
  return term.filter(Array.isArray).flatMap(variablesIn);
}
