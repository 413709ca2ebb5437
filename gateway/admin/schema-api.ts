// The Admin API's description of itself: plugin lists, schemas, and checking an object without storing it.
import { locate, refOf } from '../../src/resources/keys.ts';
import { kindNames, kinds } from '../../src/resources/kinds.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import type { Reply } from '../http/reply.ts';
import type { PluginRegistry, StreamPluginRegistry } from '../rules/registry.ts';
import type { Rules } from '../rules/rules.ts';
import { onTrial } from '../rules/trial.ts';
import type { Plugin } from '../sdk/plugin.ts';
import { AdminError, type AdminRequest, blameOn, ok } from './admin-request.ts';
import { checkDraft } from './drafts.ts';

/** `/plugins/…`. Returns nothing for a path or method that it does not have. */
export function handlePlugins(request: AdminRequest, [name]: readonly string[], registry: PluginRegistry) {
  if (request.method !== 'GET') return undefined;
  const subsystem = request.query.get('subsystem') ?? 'http';
  if (subsystem !== 'http' && subsystem !== 'stream') throw new AdminError(400, 'subsystem must be http or stream');
  const offered = subsystem === 'http' ? registry : registry.stream;

  if (name === 'list') return ok([...offered.plugins.keys()]);
  if (name !== undefined) return pluginSchema(request, name, offered);
  if (request.query.get('all') !== 'true')
    throw new AdminError(400, 'name a plugin, ask for /plugins/list, or add ?all=true');
  return ok(offered.describe());
}

/** `/schema/…`. Returns nothing for a path or method that it does not have. */
export async function handleSchema(
  request: AdminRequest,
  [name = '', ...rest]: readonly string[],
  rules: Rules,
): Promise<Reply | undefined> {
  if (request.method === 'POST' && name === 'validate') {
    const location = locate(rest);
    if (!location) return undefined;
    const body = await request.json();
    const ref = refOf(location.kind, location.scope, location.name ?? '');
    const { warnings } = blameOn(kinds[ref.kind].label, () =>
      onTrial(rules, 'admin', (trial) => checkDraft(trial, ref, body)),
    );
    return ok(warnings.length > 0 ? { warnings: warnings.map(formatProblem) } : {});
  }
  if (request.method !== 'GET') return undefined;
  if (name === 'plugins' && rest[0] !== undefined) return pluginSchema(request, rest[0], rules.environment.registry);
  const kind = kindNames.find((candidate) => candidate === name);
  if (!kind) throw new AdminError(400, `there is no schema \`${name}\`${didYouMean(name, kindNames)}`);
  return ok(kinds[kind].schema);
}

function pluginSchema({ query }: AdminRequest, name: string, registry: PluginRegistry | StreamPluginRegistry): Reply {
  const plugin: Pick<Plugin, 'schema' | 'metadataSchema' | 'credential'> | undefined = registry.plugins.get(name);
  if (!plugin) throw new AdminError(404, `\`${name}\` ${registry.explainMissing(name)}`);
  const type = query.get('schema_type');
  if (type === 'metadata') return ok(plugin.metadataSchema ?? { type: 'object' });
  return ok((type === 'consumer' && plugin.credential?.schema) || plugin.schema);
}
