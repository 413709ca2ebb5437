import { PLUGIN_VARIABLES } from '../../src/resources/declared.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { compileTemplate } from './template.ts';
import { requestVariable, VARIABLE_NAMES } from './variables.ts';

/** Whether a request has a variable of this name, without any plugin of the user's. */
export function isGatewayVariable(name: string): boolean {
  return (
    requestVariable(name) !== undefined ||
    PLUGIN_VARIABLES.includes(name) ||
    /^(request_body$|post_arg_|graphql_|upstream_\w+_time$)/.test(name)
  );
}

export function unknownVariablesIn(template: string): string[] {
  const names = new Set<string>();
  compileTemplate(template, (name) => {
    names.add(name);
    return () => undefined;
  });
  return [...names].filter((name) => !requestVariable(name) && ![...PLUGIN_VARIABLES, 'request_body'].includes(name));
}

export function describeUnknownVariable(name: string): string {
  return `uses the variable \`${name}\`, which has no value unless a plugin of your own sets it${didYouMean(name, VARIABLE_NAMES)}`;
}
