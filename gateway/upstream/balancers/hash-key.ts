import type { Upstream } from '../../../src/resources/schemas/upstream.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { RequestContext } from '../../sdk/request-context.ts';
import type { StreamContext } from '../../sdk/stream-plugin.ts';
import { streamVariable } from '../../sdk/stream-variables.ts';
import { compileTemplate } from '../../sdk/template.ts';
import { requestVariable, type Variable } from '../../sdk/variables.ts';

/** What a request and a stream session are hashed by. One that has no such value is hashed by its client's address. */
export interface HashKeys {
  readonly hashKey: ((context: RequestContext) => string) | undefined;
  readonly streamHashKey: ((context: StreamContext) => string) | undefined;
}

export const NO_HASH_KEYS: HashKeys = { hashKey: undefined, streamHashKey: undefined };

export function compileHashKeys(upstream: Upstream): HashKeys {
  return { hashKey: compileKey(upstream, requestVariable), streamHashKey: compileKey(upstream, streamVariable) };
}

function compileKey<C extends RequestContext | StreamContext>(
  upstream: Upstream,
  lookUp: (name: string) => Variable<C> | undefined,
): (context: C) => string {
  const read = keyReader<C>(upstream, (name) => {
    // One upstream may serve routes and stream routes.
    if (!requestVariable(name) && !streamVariable(name))
      throw invalid(['key'], `must name a variable, such as remote_addr or arg_user, not ${name}`);
    return lookUp(name) ?? (() => undefined);
  });
  return (context) => read(context)?.toString() || context.peer.remoteAddress;
}

function keyReader<C>({ hash_on = 'vars', key }: Upstream, variable: (name: string) => Variable<C>): Variable<C> {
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
