import { didYouMean } from '../../src/text/suggest.ts';
import { type Condition, compileExpression, type Value } from '../routing/expression.ts';
import { type BodyLimits, bodyVariable } from './body-variables.ts';
import type { RequestContext } from './request-context.ts';
import { compileTemplate, type Template } from './template.ts';
import { PLUGIN_VARIABLES, requestVariable, VARIABLE_NAMES, type Variable } from './variables.ts';

export interface VariableSources {
  readonly bodyLimits: BodyLimits;
  lua(): { variable(name: string, context: RequestContext): Value };
}

/** Compiles the variables of one rule, and notes how much of the body they need. */
export class VariableScope {
  /** 0 when none of them reads the body. */
  bodyBytes = 0;
  readonly #sources: VariableSources;
  readonly #warn: (message: string) => void;

  constructor(sources: VariableSources, warn: (message: string) => void) {
    this.#sources = sources;
    this.#warn = warn;
  }

  readonly variable = (name: string, all = false): Variable => {
    const fromBody = bodyVariable(name, all, this.#sources.bodyLimits);
    this.bodyBytes = Math.max(this.bodyBytes, fromBody?.limit ?? 0);
    const known = fromBody?.read ?? requestVariable(name, all);
    if (known) return known;
    if (PLUGIN_VARIABLES.includes(name)) return (context) => context.variables.get(name);
    this.#warn(
      `uses the variable \`${name}\`, which has no value unless a plugin of your own sets it${didYouMean(name, VARIABLE_NAMES)}`,
    );
    return (context) => context.variables.get(name) ?? this.#sources.lua().variable(name, context);
  };

  readonly template = (text: string): Template => compileTemplate(text, this.variable);

  readonly condition = (expression: unknown): Condition<RequestContext> => compileExpression(expression, this.variable);
}
