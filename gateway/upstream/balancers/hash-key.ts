import type { Upstream } from '../../../src/resources/schemas/upstream.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { RequestContext } from '../../sdk/request-context.ts';
import { compileTemplate } from '../../sdk/template.ts';
import { requestVariable, type Variable } from '../../sdk/variables.ts';

/** What a request is hashed by. One that has no such value is hashed by its client's address. */
export function compileHashKey(upstream: Upstream): (context: RequestContext) => string {
  const read = keyReader(upstream);
  return (context) => read(context)?.toString() || context.peer.remoteAddress;
}

function keyReader({ hash_on = 'vars', key }: Upstream): Variable {
  if (hash_on === 'consumer') return variable('consumer_name');
  if (key === undefined) throw invalid(['key'], `is required when \`type\` is chash and \`hash_on\` is ${hash_on}`);
  if (hash_on === 'vars') return variable(key);
  if (hash_on === 'vars_combinations') {
    const template = compileTemplate(key, variable);
    return template.constant === undefined ? template.renderIfResolved : () => template.constant;
  }
  if (!/^[\w-]+$/.test(key)) throw invalid(['key'], `must be the name of a ${hash_on}`);
  return variable(`${hash_on === 'header' ? 'http' : 'cookie'}_${key}`);
}

function variable(name: string): Variable {
  const found = requestVariable(name);
  if (!found) throw invalid(['key'], `must name a variable, such as remote_addr or arg_user, not ${name}`);
  return found;
}
