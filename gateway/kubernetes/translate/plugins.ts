import { type JsonObject, type Path, valueAt, withValueAt } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { Written } from '../../../src/schema/types.ts';
import { searches } from '../object-index.ts';
import { type KubeObject, objectKey } from '../objects.ts';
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
  if (name === 'consumer-restriction') conf = withConsumerNames(scope, conf as JsonObject);
  return [{ name, conf: conf as JsonObject, at, fieldsAt: [...at, 'config'] }];
}

/** Older releases of APISIX took no "-" in a consumer's name, so manifests have "_" for it. */
function withConsumerNames(scope: Scope, conf: JsonObject): JsonObject {
  if ((conf.type ?? 'consumer_name') !== 'consumer_name') return conf;
  const namesFor = (written: unknown): string[] =>
    scope.search(searches.consumersOnceCalled(written)).map(({ metadata }) => `${metadata.namespace}_${metadata.name}`);
  const extended = (list: unknown, more: (entry: unknown) => unknown[]): unknown =>
    Array.isArray(list) ? [...list, ...list.flatMap(more)] : list;
  return {
    ...conf,
    whitelist: extended(conf.whitelist, namesFor),
    blacklist: extended(conf.blacklist, namesFor),
    allowed_by_methods: extended(conf.allowed_by_methods, (entry) =>
      namesFor(valueAt(entry, ['user'])).map((user) => ({ ...(entry as JsonObject), user })),
    ),
  };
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

/** An object whose plugins a route takes, and its rule. */
export interface Shared {
  readonly object: KubeObject;
  readonly ref: ResourceRef;
}

/** Of a sound object, without what its Secrets add. */
export function sharedPlugins({ object }: Shared): PluginEntry[] {
  const written = Object.values(valueAt(object, ['spec', 'plugins']) ?? []) as WrittenPlugin[];
  return written.flatMap(({ name, enable = true, config = {} }) => (enable ? [{ name, conf: config, at: [] }] : []));
}

export function findPluginConfig(scope: Scope, written: PluginConfigName): Shared {
  const { name, at } = written;
  const subject = {
    kind: 'ApisixPluginConfig',
    namespace: written.namespace || scope.subject.namespace,
    name,
  } as const;
  const key = objectKey(subject.kind, subject.namespace, name);
  const [object] = scope.search(key);
  if (!object) throw invalid(at, `names ${key}, which is missing; add it`);
  if (!scope.isSound(key)) throw invalid(at, `names ${key}, which has an error; mend that`);
  return { object, ref: scope.refFor('plugin_config', [], subject) };
}
