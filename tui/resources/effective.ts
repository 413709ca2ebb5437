// What a route comes to with its service, its plugin config and the global rules, as far as the objects alone tell.
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ChainLink } from '../../src/insight/watch.ts';
import { isObject, valueAt } from '../../src/json.ts';
import { keyOf } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { pluginCalled } from '../../src/resources/object-schema.ts';
import { isPluginDisabled } from '../../src/resources/plugin-edits.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import type { Session } from '../session/session.ts';

export type PluginUse = Omit<ChainLink, 'phases'> & { readonly isOff: boolean };

function named({ rules }: Session, kind: KindName, id: unknown): LiveRule[] {
  const rule = id === undefined ? undefined : rules.get({ kind, id: String(id) });
  return rule ? [rule] : [];
}

const PHASES = ['rewrite', 'access', 'before_proxy', 'header_filter', 'body_filter', 'log'];
/** Where in a request each plugin first ran, in the chains that gw has told of. */
const firstPhases = new Map<string, number>();

/** gw's own word on a route. It also lets the next route's plugins stand in their order before its answer has come. */
export function learnChain(chain: readonly ChainLink[]): PluginUse[] {
  for (const {
    name,
    phases: [first],
  } of chain)
    if (first) firstPhases.set(name, PHASES.indexOf(first));
  return chain.map(({ phases, ...link }) => ({ ...link, isOff: phases.length === 0 }));
}

/** By phase where that is known, and by priority. */
export function pluginsOf(session: Session, rule: LiveRule): PluginUse[] {
  if (rule.kind === 'stream_route') return streamPluginsOf(session, rule);
  const { plugin_config_id, service_id, group_id } = rule.value;
  const layers = [
    rule,
    ...named(session, 'plugin_config', plugin_config_id),
    ...named(session, 'service', rule.kind === 'route' ? service_id : undefined),
    ...named(session, 'consumer_group', group_id),
  ];
  const global = rule.kind === 'route' ? merged(session, session.rules.all('global_rule').toReversed()) : [];
  const phaseOf = ({ name, isOff }: PluginUse): number => (isOff ? PHASES.length : (firstPhases.get(name) ?? 0));
  const byPhase = (uses: PluginUse[]): PluginUse[] => uses.sort((a, b) => phaseOf(a) - phaseOf(b));
  // The global rules have their rewrite and access phases before the route has its own.
  const stageOf = (use: PluginUse): number => Math.max(1, phaseOf(use));
  return [...byPhase(global), ...byPhase(merged(session, layers))].sort((a, b) => stageOf(a) - stageOf(b));
}

/** Of a service's plugins, only the stream plugins run. `_meta.priority` has no effect on them. */
function streamPluginsOf(session: Session, rule: LiveRule): PluginUse[] {
  return merged(session, [rule, ...named(session, 'service', rule.value.service_id)])
    .flatMap((use) => {
      const plugin = pluginCalled(session.streamPlugins, use.name);
      return plugin || use.source === keyOf(rule) ? { ...use, priority: plugin?.priority ?? 0 } : [];
    })
    .sort((a, b) => b.priority - a.priority);
}

/** The strongest layer comes first. */
function merged({ plugins }: Session, layers: readonly LiveRule[]): PluginUse[] {
  const names = new Set(layers.flatMap(({ value }) => Object.keys(isObject(value.plugins) ? value.plugins : {})));
  const uses = [...names].map((name): PluginUse => {
    const [source, ...below] = layers.filter(({ value }) => valueAt(value, ['plugins', name]) !== undefined) as [
      LiveRule,
    ];
    const conf = valueAt(source.value, ['plugins', name]);
    const priority = Number(valueAt(conf, ['_meta', 'priority']) ?? pluginCalled(plugins, name)?.priority ?? 0);
    return { name, priority, source: keyOf(source), overrides: below.map(keyOf), isOff: isPluginDisabled(conf) };
  });
  return uses.sort((a, b) => b.priority - a.priority);
}

/** The upstream that serves it, and the object that it is written in. */
export function upstreamOf(session: Session, rule: LiveRule): { owner: LiveRule; upstream: Upstream } | undefined {
  const { upstream, upstream_id, service_id } = rule.value;
  if (rule.kind === 'upstream') return { owner: rule, upstream: rule.value as Upstream };
  if (upstream_id === undefined && isObject(upstream)) return { owner: rule, upstream: upstream as Upstream };
  if (!['route', 'service', 'stream_route'].includes(rule.kind)) return undefined;
  const [next] =
    upstream_id === undefined
      ? named(session, 'service', rule.kind === 'service' ? undefined : service_id)
      : named(session, 'upstream', upstream_id);
  return next && upstreamOf(session, next);
}
