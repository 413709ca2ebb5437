import { isIP } from 'node:net';
import { isObject, type JsonObject } from '../../../src/json.ts';
import { kinds, type Resources } from '../../../src/resources/kinds.ts';
import { nodesOf } from '../../../src/resources/nodes.ts';
import type { Upstream } from '../../../src/resources/schemas/upstream.ts';
import { maskSecrets, nestedSecretPaths, secretPaths, urlPasswordPaths } from '../../../src/resources/secrets.ts';
import type { Schema } from '../../../src/schema/types.ts';
import { withDefaults } from '../../../src/schema/validate.ts';
import type { StoredObject } from '../../rules/catalog.ts';
import type { PluginRegistry } from '../../rules/registry.ts';

const ANY_VALUE: Schema = {};

/** An object as it is in effect: defaults filled in and nodes as a list. The port has no key, so secrets are masked. */
export function dump(
  { kind, key, value: written, createdIndex, modifiedIndex }: StoredObject,
  registry: PluginRegistry,
) {
  const value = orAsWritten(written, () => withDefaults<Resources['route'] & JsonObject>(kinds[kind].schema, written));
  const upstream = (kind === 'upstream' ? value : value.upstream) as Upstream | undefined;
  const nodes = upstream?.nodes && orAsWritten(undefined, () => nodesOf(upstream));
  const plugins = Object.entries(isObject(value.plugins) ? value.plugins : {}).map(([name, conf]) => {
    const schema = registry.plugins.get(name)?.schema ?? ANY_VALUE;
    return [name, orAsWritten(conf, () => ({ _meta: {}, ...withDefaults<JsonObject>(schema, conf) }))] as const;
  });
  const effective = {
    ...value,
    ...(nodes && (kind === 'upstream' ? { nodes } : { upstream: { ...upstream, nodes } })),
    ...(plugins.length > 0 && { plugins: Object.fromEntries(plugins) }),
  };
  // There is no telling which fields of a plugin that gw lacks are secret.
  const unknown = plugins.filter(([name]) => !registry.plugins.has(name)).map(([name]) => ['plugins', name]);
  return {
    key: `/apisix/${key}`,
    value: maskSecrets(effective, [
      ...secretPaths(kind, effective, (name) => registry.secretSchemas(name)),
      ...nestedSecretPaths(effective, (name) => registry.secretSchemas(name)),
      ...urlPasswordPaths(kind, effective),
      ...unknown,
    ]),
    has_domain: nodes?.some(({ host }) => isIP(host) === 0) ?? false,
    createdIndex,
    modifiedIndex,
  };
}

/** An invalid object is shown as it is. */
function orAsWritten<A, B>(written: A, complete: () => B): A | B {
  try {
    return complete();
  } catch {
    return written;
  }
}
