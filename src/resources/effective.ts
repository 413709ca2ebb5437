// What a route comes to with its service, its plugin config and the global rules, as far as the objects alone tell.

import { formatAddress } from '../address.ts';
import type { LiveRule } from '../insight/apply.ts';
import type { ChainLink, NodeHealth } from '../insight/watch.ts';
import { isObject, valueAt } from '../json.ts';
import { keyOf } from './keys.ts';
import type { KindName } from './kinds.ts';
import { nodesOf } from './nodes.ts';
import { type Plugins, pluginCalled } from './object-schema.ts';
import { isPluginDisabled } from './plugin-edits.ts';
import type { Replica } from './replica.ts';
import type { Upstream } from './schemas/upstream.ts';

/** A gateway's rules, and the plugins that it has. */
export interface RuleSet {
  readonly rules: Pick<Replica, 'get' | 'all'>;
  readonly plugins: Plugins;
  readonly streamPlugins: Plugins;
}

export type PluginUse = Omit<ChainLink, 'phases'> & { readonly isOff: boolean };

function named({ rules }: RuleSet, kind: KindName, id: unknown): LiveRule[] {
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
export function pluginsOf(ruleSet: RuleSet, rule: LiveRule): PluginUse[] {
  if (rule.kind === 'stream_route') return streamPluginsOf(ruleSet, rule);
  const { plugin_config_id, service_id, group_id } = rule.value;
  const layers = [
    rule,
    ...named(ruleSet, 'plugin_config', plugin_config_id),
    ...named(ruleSet, 'service', rule.kind === 'route' ? service_id : undefined),
    ...named(ruleSet, 'consumer_group', group_id),
  ];
  const global = rule.kind === 'route' ? merged(ruleSet, ruleSet.rules.all('global_rule').toReversed()) : [];
  const phaseOf = ({ name, isOff }: PluginUse): number => (isOff ? PHASES.length : (firstPhases.get(name) ?? 0));
  const byPhase = (uses: PluginUse[]): PluginUse[] => uses.sort((a, b) => phaseOf(a) - phaseOf(b));
  // The global rules have their rewrite and access phases before the route has its own.
  const stageOf = (use: PluginUse): number => Math.max(1, phaseOf(use));
  return [...byPhase(global), ...byPhase(merged(ruleSet, layers))].sort((a, b) => stageOf(a) - stageOf(b));
}

/** Of a service's plugins, only the stream plugins run. `_meta.priority` has no effect on them. */
function streamPluginsOf(ruleSet: RuleSet, rule: LiveRule): PluginUse[] {
  return merged(ruleSet, [rule, ...named(ruleSet, 'service', rule.value.service_id)])
    .flatMap((use) => {
      const plugin = pluginCalled(ruleSet.streamPlugins, use.name);
      return plugin || use.source === keyOf(rule) ? { ...use, priority: plugin?.priority ?? 0 } : [];
    })
    .sort((a, b) => b.priority - a.priority);
}

/** The strongest layer comes first. */
function merged({ plugins }: RuleSet, layers: readonly LiveRule[]): PluginUse[] {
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
export function upstreamOf(ruleSet: RuleSet, rule: LiveRule): { owner: LiveRule; upstream: Upstream } | undefined {
  const { upstream, upstream_id, service_id } = rule.value;
  if (rule.kind === 'upstream') return { owner: rule, upstream: rule.value as Upstream };
  if (upstream_id === undefined && isObject(upstream)) return { owner: rule, upstream: upstream as Upstream };
  if (!['route', 'service', 'stream_route'].includes(rule.kind)) return undefined;
  const [next] =
    upstream_id === undefined
      ? named(ruleSet, 'service', rule.kind === 'service' ? undefined : service_id)
      : named(ruleSet, 'upstream', upstream_id);
  return next && upstreamOf(ruleSet, next);
}

export interface NodeState {
  readonly address: string;
  readonly weight: number;
  /** Only a node with a health check has one. */
  readonly status: string | undefined;
}

/** The nodes of an upstream that `upstreamOf` found. */
export function nodeStatesOf(
  { owner, upstream }: { owner: LiveRule; upstream: Upstream },
  health: readonly NodeHealth[],
): NodeState[] {
  const checked = new Map(
    health.filter((node) => node.owner === keyOf(owner)).map(({ address, status }) => [address, status]),
  );
  const weights = weightsOf(upstream);
  // A name, or a check on another port, has its health under another address.
  return [...new Set([...weights.keys(), ...checked.keys()])].map((address) => ({
    address,
    weight: weights.get(address) ?? 1,
    status: checked.get(address),
  }));
}

function weightsOf(upstream: Upstream): Map<string, number> {
  try {
    return new Map(nodesOf(upstream).map((node) => [formatAddress(node), node.weight]));
  } catch {
    // Another writer to etcd can store anything.
    return new Map();
  }
}
