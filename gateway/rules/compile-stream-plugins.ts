import { valueAt } from '../../src/json.ts';
import { lacking } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { isDisabled } from '../pipeline/instance.ts';
import { compileStreamInstance, streamVariables } from '../pipeline/stream/instance.ts';
import type { StreamInstance, StreamPluginSet } from '../pipeline/stream/stream-rules.ts';
import type { UpstreamRotation } from '../pipeline/upstream-choice.ts';
import { VariableScope } from '../pipeline/variable-scope.ts';
import type { StreamPlugin } from '../sdk/stream-plugin.ts';
import { emptyListAsObject, isOnlySwitchedOff, readConf } from './compile-plugins.ts';
import type { CompileScope } from './compile-scope.ts';
import { createSetup } from './plugin-setup.ts';

export function compileStreamPlugins(confs: object | undefined, scope: CompileScope): StreamPluginSet {
  const { stream } = scope.environment.registry;
  const instances = Object.keys(confs ?? {}).map((name) => {
    const plugin = stream.plugins.get(name);
    if (!plugin) throw lacking(['plugins', name], stream.explainMissing(name));
    return compileIn(confs, plugin, plugin.schema, scope);
  });
  return toSet(instances);
}

/**
 * Those of a service's plugins that work on streams. As in APISIX, the others are left out.
 * They are compiled on first use, since most services have no stream route.
 */
export function streamPluginsOfService(confs: object | undefined, scope: CompileScope): () => StreamPluginSet {
  let compiled: StreamPluginSet | undefined;
  return () => {
    compiled ??= toSet(
      [...scope.environment.registry.stream.plugins.values()]
        .filter(({ name }) => valueAt(confs, [name]) !== undefined)
        .map((plugin) => compileIn(confs, plugin, plugin.serviceSchema ?? plugin.schema, scope)),
    );
    return compiled;
  };
}

function toSet(instances: readonly StreamInstance[]): StreamPluginSet {
  return new Map(instances.map((instance) => [instance.name, instance]));
}

function compileIn(confs: object | undefined, plugin: StreamPlugin, schema: Schema, scope: CompileScope) {
  const written = emptyListAsObject(valueAt(confs, [plugin.name]));
  return scope.within(['plugins', plugin.name], (inner) => compileOne(plugin, schema, written, inner));
}

function compileOne(plugin: StreamPlugin, schema: Schema, written: unknown, scope: CompileScope): StreamInstance {
  const { name, priority } = plugin;
  if (isOnlySwitchedOff(written)) return { name, priority, phases: {} };

  const { conf, secrets, unresolved } = readConf(plugin, schema, written, scope, 'its connections are closed');
  if (unresolved !== undefined) {
    const preread = (): never => {
      throw new Error(unresolved);
    };
    return { name, priority, phases: isDisabled(conf) ? {} : { preread } };
  }

  const warn = (message: string): void => scope.warn([], message);
  const upstreams: UpstreamRotation[] = [];
  const own = isDisabled(conf) ? scope.switchedOff() : scope;
  const common = createSetup(name, own, new VariableScope(scope.environment, warn), secrets, nestsNone, upstreams);
  const instance = compileStreamInstance(plugin, conf, { ...common, ...streamVariables(secrets, warn) });
  return upstreams.length === 0 || isDisabled(conf) ? instance : { ...instance, upstreams };
}

function nestsNone(): never {
  throw new Error('a stream plugin cannot run another plugin');
}
