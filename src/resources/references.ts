import { pathsLike, valueAt } from '../json.ts';
import { keyOf, type ResourceRef, type Rule, splitId } from './keys.ts';
import { type KindName, kinds, type ReferenceField } from './kinds.ts';

const PLUGIN_SOURCES: readonly KindName[] = ['consumer_group', 'plugin_config', 'service'];

export type Reference = ReferenceField & ResourceRef;

/** The objects that `value` names in its fields. */
export function referencesOf({ kind }: ResourceRef, value: unknown): Reference[] {
  return (kinds[kind].references ?? []).flatMap((field) =>
    pathsLike(value, field.path).flatMap((path) => {
      const id = valueAt(value, path);
      return typeof id === 'object' ? [] : [{ ...field, path, id: String(id) }];
    }),
  );
}

export function parentOf({ kind, id }: ResourceRef): ResourceRef | undefined {
  const { parent } = kinds[kind];
  const { scope } = splitId(id);
  return parent && scope !== undefined ? { kind: parent, id: scope } : undefined;
}

/** The objects that it may get plugins from, the one whose settings win first. */
export function pluginSourcesOf(ref: ResourceRef, value: unknown): Reference[] {
  const references = referencesOf(ref, value);
  return PLUGIN_SOURCES.flatMap((kind) => references.filter((reference) => reference.kind === kind));
}

/** The objects that it refers to or lives under, each once. */
export function targetsOf(rule: Rule): ResourceRef[] {
  const targets = [...referencesOf(rule, rule.value), parentOf(rule) ?? []].flat();
  return [...new Map(targets.map((target) => [keyOf(target), target])).values()];
}
