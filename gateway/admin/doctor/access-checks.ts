// Rules that look as if they protect something, and do not.

import { isObject, type JsonObject, valueAt } from '../../../src/json.ts';
import { describeKey, describeRef } from '../../../src/resources/keys.ts';
import type { PluginInstance } from '../../pipeline/chain.ts';
import { type CommonConf, isDisabled } from '../../pipeline/instance.ts';
import type { LinkedRoute } from '../../rules/route-table.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import type { ObjectCheck } from './object-checks.ts';

/** On these, an authentication plugin holds a credential, or has no effect. */
const HOLDERS_OF_CREDENTIALS = ['consumer', 'credential', 'consumer_group'];

export const disabledAuthentication: ObjectCheck = function* (object, rules) {
  const { plugins } = object.value;
  if (HOLDERS_OF_CREDENTIALS.includes(object.kind) || !isObject(plugins)) return;
  for (const [name, conf] of Object.entries(plugins)) {
    if (!isAuthentication(name, rules) || !isObject(conf) || !isDisabled(conf as CommonConf)) continue;
    yield {
      severity: 'warning',
      code: 'disabled-authentication',
      problem: `${describeRef(object)} has ${name}, but disabled: it lets every request through`,
      fix: `Take \`disable\` out of \`plugins.${name}\`, or remove the plugin if that is meant.`,
    };
  }
};

export const restrictionWithoutAuthentication: ObjectCheck = function* ({ kind, id }, rules) {
  const plugins = kind === 'route' ? enabledFor(rules.routes.get(id), rules) : [];
  // Code of the operator's own may identify a consumer.
  const mayIdentify = ({ authenticates, dryRun, phases }: PluginInstance): boolean =>
    authenticates === true || (dryRun === undefined && (phases.rewrite ?? phases.access) !== undefined);
  for (const restriction of plugins) {
    if (!declarationsOf(restriction, rules)?.needsConsumer?.(settingsOf(restriction, rules))) continue;
    if (plugins.some(mayIdentify)) continue;
    yield {
      severity: 'error',
      code: 'restriction-without-authentication',
      problem: `route ${id} has ${restriction.name}, but no authentication plugin runs before it, so every request gets 401`,
      fix: `Add one, such as key-auth, to ${describeKey(restriction.owner)}.`,
    };
  }
};

export const openTokenEndpoint: ObjectCheck = function* ({ kind, id }, rules) {
  const route = kind === 'route' ? rules.routes.get(id) : undefined;
  const plugins = enabledFor(route, rules);
  const exposes = (plugin: PluginInstance, path: string): boolean => {
    const servedEndpoint = declarationsOf(plugin, rules)?.servedEndpoint;
    if (!route || !servedEndpoint) return false;
    const served = servedEndpoint(settingsOf(plugin, rules));
    return served === undefined ? rules.routes.fits(route, route.hosts[0] ?? '', path) : served === path;
  };
  const guards = (plugin: PluginInstance): boolean =>
    isAuthentication(plugin.name, rules) &&
    !plugin.applies &&
    settingsOf(plugin, rules).anonymous_consumer === undefined;
  if (!plugins.some((plugin) => declarationsOf(plugin, rules)?.servedEndpoint) || plugins.some(guards)) return;
  for (const { declares } of rules.environment.registry.plugins.values()) {
    for (const [path, risk] of Object.entries(declares?.sensitiveEndpoints ?? {})) {
      if (!plugins.some((plugin) => exposes(plugin, path))) continue;
      yield {
        severity: 'error',
        code: 'open-token-endpoint',
        problem: `route ${id} serves ${path} without authentication: ${risk}`,
        fix: `Add an authentication plugin, such as basic-auth, to route ${id}, or delete the route.`,
      };
    }
  }
};

function declarationsOf({ name }: PluginInstance, { environment }: Rules): Plugin['declares'] {
  return environment.registry.plugins.get(name)?.declares;
}

function isAuthentication(name: string, { environment }: Rules): boolean {
  const plugin = environment.registry.plugins.get(name);
  return plugin?.credential !== undefined || plugin?.category === 'authentication';
}

function enabled(plugins: Iterable<PluginInstance>): PluginInstance[] {
  return [...plugins].filter(({ phases }) => Object.values(phases).some(Boolean));
}

function enabledFor(route: LinkedRoute | undefined, { globalChain }: Rules): PluginInstance[] {
  return route ? enabled([...globalChain.plugins.values(), ...route.chain.plugins.values()]) : [];
}

function settingsOf({ name, owner }: PluginInstance, { catalog }: Rules): JsonObject {
  const written = valueAt(catalog.at(owner)?.value, ['plugins', name]);
  return isObject(written) ? written : {};
}
