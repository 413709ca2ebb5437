import { PLUGIN_VARIABLES } from '../../src/resources/declared.ts';
import type { Condition, Value } from '../routing/expression.ts';
import { describeUnknownVariable } from '../sdk/known-variables.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { compileTemplate, type Template } from '../sdk/template.ts';
import { requestVariable, type Variable } from '../sdk/variables.ts';
import { compileCondition, type Lookups } from './body-condition.ts';
import { type BodyLimits, type BodyVariable, bodyVariable, certainReader } from './body-variables.ts';
import type { BodySource } from './loaded-body.ts';

export interface VariableSources {
  readonly bodyLimits: BodyLimits;
  lua(): { variable(name: string, context: RequestContext): Value };
}

/** Compiles the variables of one rule, and notes how much of the body they need. */
export class VariableScope {
  /** 0 when none of them reads the body. */
  bodyBytes = 0;
  /** What has to be read from it before they can be. */
  readonly bodySources: BodySource[] = [];
  readonly #sources: VariableSources;
  readonly #warn: (message: string) => void;

  constructor(sources: VariableSources, warn: (message: string) => void) {
    this.#sources = sources;
    this.#warn = warn;
  }

  readonly variable = (name: string, all = false): Variable => {
    const fromBody = this.#bodyVariable(name, all);
    this.bodySources.push(...(fromBody?.sources ?? []));
    const known = fromBody?.read ?? requestVariable(name, all);
    if (known) return known;
    if (PLUGIN_VARIABLES.includes(name)) return (context) => context.variables.get(name);
    this.#warn(describeUnknownVariable(name));
    return (context) => context.variables.get(name) ?? this.#sources.lua().variable(name, context);
  };

  readonly template = (text: string): Template =>
    compileTemplate(text, (name) => {
      const read = this.variable(name);
      return this.#bodyVariable(name, false)?.readForText ?? read;
    });

  /** `other` gives the variables that are not of the body. */
  readonly condition = (expression: unknown, other: Lookups['other'] = this.variable): Condition<RequestContext> => {
    const { holds, sources } = compileCondition(expression, { body: this.#bodyVariable, other });
    this.bodySources.push(...sources);
    return holds;
  };

  /** Like `variable`, for an index of routes: see `certainReader`. */
  certainVariable(name: string, all: boolean): Variable {
    const fromBody = this.#bodyVariable(name, all);
    return fromBody ? certainReader(fromBody) : this.variable(name, all);
  }

  readonly #bodyVariable = (name: string, all: boolean): BodyVariable | undefined => {
    const variable = bodyVariable(name, all, this.#sources.bodyLimits);
    this.bodyBytes = Math.max(this.bodyBytes, variable?.limit ?? 0);
    return variable;
  };
}
