import { didYouMean } from '../../src/text/suggest.ts';
import { type Condition, compileExpression } from '../routing/expression.ts';
import { type BodyLimits, bodyVariable } from './body-variables.ts';
import type { RequestContext } from './context.ts';
import { compileTemplate, type Template } from './template.ts';
import { requestVariable, VARIABLE_NAMES, type Variable } from './variables.ts';

/** Compiles the variables of one rule, and notes how much of the body they need. */
export class VariableScope {
  /** 0 when none of them reads the body. */
  bodyBytes = 0;
  readonly #limits: BodyLimits;
  readonly #warn: (message: string) => void;

  constructor(limits: BodyLimits, warn: (message: string) => void) {
    this.#limits = limits;
    this.#warn = warn;
  }

  readonly variable = (name: string, all = false): Variable => {
    const fromBody = bodyVariable(name, all, this.#limits);
    this.bodyBytes = Math.max(this.bodyBytes, fromBody?.limit ?? 0);
    const known = fromBody?.read ?? requestVariable(name, all);
    if (known) return known;
    this.#warn(`uses the variable \`${name}\`, which never has a value in gw${didYouMean(name, VARIABLE_NAMES)}`);
    return () => undefined;
  };

  readonly template = (text: string): Template => compileTemplate(text, this.variable);

  readonly condition = (expression: unknown): Condition<RequestContext> => compileExpression(expression, this.variable);
}
