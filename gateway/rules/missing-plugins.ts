// A stored rule may name a plugin that this gateway lacks. It serves if no request would fare differently with it.
import { isObject, type JsonObject } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import { OBSERVERS } from '../../src/resources/observers.ts';
import { type CommonConf, isDisabled } from '../pipeline/instance.ts';
import type { CompileScope } from './compile-scope.ts';
import { compileLeniently } from './leniency.ts';

/** As `compileLeniently`, which refuses every missing plugin. */
export function compileToServe(rule: Rule, scope: CompileScope, overlooksFaults = true) {
  const { kind, id, value } = rule;
  const { registry } = scope.environment;
  if (
    kind === 'plugin_metadata' &&
    OBSERVERS.has(id) &&
    !registry.plugins.has(id) &&
    !registry.stream.plugins.has(id)
  ) {
    scope.warn([], `is not used: ${id} ${registry.explainMissing(id)}`);
    return { value, compiled: undefined, skipsPlugins: false };
  }
  const offered = kind === 'stream_route' ? registry.stream : registry;
  const confs = Object.entries(kind !== 'plugin_metadata' && isObject(value.plugins) ? value.plugins : {});
  const kept = confs.filter(([name, conf]) => {
    if (offered.plugins.has(name)) return true;
    const isOff = isSwitchedOff(conf);
    if (!isOff && !OBSERVERS.has(name)) return true;
    const effect = isOff ? 'which changes nothing while it is disabled' : 'so nothing is logged or traced by it';
    scope.warn(['plugins', name], `is SKIPPED, ${effect}: it ${offered.explainMissing(name)}`);
    return false;
  });
  const skipsPlugins = kept.length < confs.length;
  const served: JsonObject = skipsPlugins ? { ...value, plugins: Object.fromEntries(kept) } : value;
  return { ...compileLeniently(rule, served, scope, () => overlooksFaults), skipsPlugins };
}

/** For a configuration that has not been validated. */
export function isSwitchedOff(conf: unknown): boolean {
  return isObject(conf) && isDisabled(conf as CommonConf) === true;
}
