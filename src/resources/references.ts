import { pathsLike, valueAt } from '../json.ts';
import { type ResourceRef, splitId } from './keys.ts';
import { kinds, type ReferenceField } from './kinds.ts';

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
