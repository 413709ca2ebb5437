import type { ExplainedPlugin } from '../../../src/insight/explanation.ts';
import type { ChainLink } from '../../../src/insight/watch.ts';
import { valueAt } from '../../../src/json.ts';
import { keyOf, type ResourceRef } from '../../../src/resources/keys.ts';
import { Chain, mergePlugins, NO_PLUGINS, type PluginInstance } from '../../pipeline/chain.ts';
import type { ServedRoute } from '../../pipeline/rule-view.ts';
import type { Rules } from '../../rules/rules.ts';
import type { DryRun, Verdict } from './dry-run.ts';

const PHASE_NAMES = {
  rewrite: 'rewrite',
  access: 'access',
  beforeProxy: 'before_proxy',
  headerFilter: 'header_filter',
  bodyFilter: 'body_filter',
  mask: 'log',
  log: 'log',
} as const;
const STAGES = ['rewrite', 'access', 'beforeProxy', 'headerFilter', 'bodyFilter', 'mask', 'log'] as const;

export type Trace = Pick<DryRun, 'route' | 'overrides' | 'verdicts' | 'responders'> & {
  readonly context?: Pick<NonNullable<DryRun['context']>, 'consumer' | 'skippedPlugins'>;
};

/** The plugins that ran, in that order; then the others, in the order that they would have; then the disabled ones. */
export function listPlugins(rules: Rules, trace: Trace): ExplainedPlugin[] {
  const { route, overrides, verdicts } = trace;
  const global = route ? rules.globalChain.beside(route.chain) : rules.globalChain;
  const own = Chain.of(mergePlugins(route?.chain.plugins ?? NO_PLUGINS, overrides));
  const ordered = new Set([
    ...verdicts.keys(),
    ...STAGES.flatMap((stage) =>
      [global, own].flatMap((chain) => chain[stage].flatMap(({ plugin }) => chain.plugins.get(plugin) ?? [])),
    ),
    ...global.plugins.values(),
    ...own.plugins.values(),
  ]);
  const layers = layersOf(trace);

  function overriddenBy({ name, owner, prefersRoute }: PluginInstance): string[] {
    const place = layers.findIndex((layer) => keyOf(layer) === owner);
    if (place < 0) return [];
    const below = layers
      .slice(place + 1)
      .filter((layer) => valueAt(rules.catalog.get(layer)?.value, ['plugins', name]));
    const globalOwner =
      prefersRoute && !global.plugins.has(name) ? rules.globalChain.plugins.get(name)?.owner : undefined;
    return [...below.map(keyOf), ...(globalOwner ? [globalOwner] : [])];
  }

  return [...ordered].map((instance) => {
    const { name, priority, owner } = instance;
    const phases = Object.entries(PHASE_NAMES).flatMap(([phase, spelt]) =>
      valueAt(instance.phases, [phase]) ? [spelt] : [],
    );
    const verdict = verdicts.get(instance) ?? verdictOfTheRest(instance, phases, trace);
    return {
      name,
      priority,
      phases: [...new Set(phases)],
      source: owner,
      overrides: overriddenBy(instance),
      ...verdict,
    };
  });
}

/** What a request to the route meets while no consumer is known. */
export function chainOf(rules: Rules, route: ServedRoute): ChainLink[] {
  const trace = { route, overrides: undefined, verdicts: new Map(), responders: new Set<PluginInstance>() };
  return listPlugins(rules, trace).map(({ result: _, detail: __, ...link }) => link);
}

function verdictOfTheRest(
  instance: PluginInstance,
  phases: readonly string[],
  { responders, context, route, overrides }: Trace,
): Verdict {
  if (phases.length === 0) return { result: 'disabled' };
  if (context?.skippedPlugins?.includes(instance.name))
    return { result: 'filtered', detail: 'another plugin runs in its place' };
  const isConsumers = overrides?.get(instance.name) === instance;
  if (isConsumers && phases.join() === 'rewrite' && route?.chain.plugins.has(instance.name))
    return { result: 'filtered', detail: "in the rewrite phase, the route's counts" };
  if (!responders.has(instance)) return { result: 'not reached' };
  return { result: 'later', detail: instance.applies && 'if its _meta.filter holds then' };
}

/** Where a request's plugins can come from, strongest first. */
function layersOf({ route, context }: Trace): ResourceRef[] {
  const ids = {
    consumer: context?.consumer?.username,
    consumer_group: context?.consumer?.groupId,
    route: route?.id,
    plugin_config: route?.value.plugin_config_id,
    service: route?.serviceId,
  };
  return Object.entries(ids).flatMap(([kind, id]) =>
    id === undefined ? [] : [{ kind, id: String(id) } as ResourceRef],
  );
}
