import { PLUGIN_VARIABLES } from '../../src/resources/declared.ts';
import { requestVariable } from './variables.ts';

/** Whether a request has a variable of this name, without any plugin of the user's. */
export function isGatewayVariable(name: string): boolean {
  return (
    requestVariable(name) !== undefined ||
    PLUGIN_VARIABLES.includes(name) ||
    /^(request_body$|post_arg_|graphql_|upstream_\w+_time$)/.test(name)
  );
}
