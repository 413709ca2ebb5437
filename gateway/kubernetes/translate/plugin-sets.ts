// The kinds that are only plugins: ApisixPluginConfig, ApisixGlobalRule and ApisixClusterConfig.
import type { Path } from '../../../src/json.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { entriesAt } from '../fields.ts';
import { type KubeObject, keyOfObject } from '../objects.ts';
import { globalRuleId, globalRulePrefix } from '../ownership.ts';
import { SPECS } from '../schemas/specs.ts';
import type { PluginEntry } from './draft.ts';
import { readPlugin, readPlugins, type WrittenPlugin } from './plugins.ts';
import type { Scope } from './scope.ts';

export function translatePluginConfig(scope: Scope, object: KubeObject): void {
  const spec = scope.readSpec(SPECS.ApisixPluginConfig, object);
  if (!spec || scope.errors.length > 0) return;
  const draft = scope.draft(scope.refFor('plugin_config'), ['spec'], { plugins: {} });
  draft.addPlugins(readPlugins(scope, spec.plugins, ['spec']));
  scope.emit(draft);
}

export function translateGlobalRule(scope: Scope, object: KubeObject): void {
  scope.readSpec(SPECS.ApisixGlobalRule, object);
  const plugins = entriesAt(object, ['spec', 'plugins']).flatMap(([plugin, at]) =>
    scope.hasErrorIn(at) ? [] : (scope.attempt(at, () => readPlugin(scope, plugin as WrittenPlugin, at)) ?? []),
  );
  emitGlobalRules(scope, object, plugins);
}

export function translateClusterConfig(scope: Scope, object: KubeObject): void {
  const { monitoring: { prometheus, skywalking } = {}, admin } =
    scope.readSpec(SPECS.ApisixClusterConfig, object) ?? {};
  if (admin) scope.warn(['spec', 'admin'], 'is ignored; name the gateway with --server and --key');
  const at = (name: string): Path => ['spec', 'monitoring', name];
  const plugins = [
    prometheus?.enable && { name: 'prometheus', conf: { prefer_name: prometheus.prefer_name }, at: at('prometheus') },
    skywalking?.enable && { name: 'skywalking', conf: { sample_ratio: skywalking.sampleRatio }, at: at('skywalking') },
  ];
  emitGlobalRules(
    scope,
    object,
    plugins.flatMap((plugin) => plugin || []),
  );
}

/**
 * A rule for each plugin, so that a bad one keeps no other off. While the object has an error the gateway keeps
 * what it has of it: refusing requests, as a route does, would stop all traffic.
 */
function emitGlobalRules(scope: Scope, object: KubeObject, plugins: readonly PluginEntry[]): void {
  const key = keyOfObject(object);
  for (const plugin of plugins) {
    const draft = scope.draft({ kind: 'global_rule', id: globalRuleId(scope.owner, key, plugin.name) }, plugin.at);
    scope.attempt(plugin.at, () => {
      if (scope.rules.has(keyOf(draft))) throw invalid(plugin.at, `sets up ${plugin.name} a second time; keep one`);
      draft.addPlugins([plugin]);
      scope.emit(draft);
    });
  }
  if (scope.errors.length > 0) scope.holds.push(keyOf({ kind: 'global_rule', id: globalRulePrefix(scope.owner, key) }));
}
