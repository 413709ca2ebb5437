import { type JsonObject, type Path, withValueAt } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { Written } from '../../../src/schema/types.ts';
import { objectKey } from '../objects.ts';
import type { plugins } from '../schemas/common.ts';
import type { PluginEntry } from './draft.ts';
import type { Scope } from './scope.ts';
import { readSecret } from './secrets.ts';

export type WrittenPlugin = Written<typeof plugins>[number];

/** Nothing for one that is switched off. One that does not say is on: it may be a protection. */
export function readPlugin(scope: Scope, written: WrittenPlugin, at: Path): PluginEntry[] {
  const { name, enable = true, config = {}, secretRef } = written;
  if (!enable) return [];
  let conf: unknown = config;
  for (const [path, value] of secretRef ? readSecret(scope, { name: secretRef }, [...at, 'secretRef']) : [])
    conf = withValueAt(conf, path.split('.'), value);
  return [{ name, conf: conf as JsonObject, at, fieldsAt: [...at, 'config'] }];
}

/** `at` is what has the list. */
export function readPlugins(scope: Scope, list: readonly WrittenPlugin[] | undefined, at: Path): PluginEntry[] {
  return (list ?? []).flatMap((plugin, index) => readPlugin(scope, plugin, [...at, 'plugins', index]));
}

export interface PluginConfigName {
  readonly name: string;
  readonly namespace?: string;
  readonly at: Path;
}

export function findPluginConfig(scope: Scope, written: PluginConfigName): ResourceRef {
  const { name, at } = written;
  const subject = {
    kind: 'ApisixPluginConfig',
    namespace: written.namespace || scope.subject.namespace,
    name,
  } as const;
  const key = objectKey(subject.kind, subject.namespace, name);
  if (!scope.search(key)[0]) throw invalid(at, `names ${key}, which is missing; add it`);
  if (!scope.isSound(key)) throw invalid(at, `names ${key}, which has an error; mend that`);
  return scope.refFor('plugin_config', [], subject);
}
