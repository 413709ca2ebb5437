import { valueAt } from '../json.ts';
import { type ResourceRef, splitId } from './keys.ts';
import { kinds, type ReferenceField } from './kinds.ts';

export type Reference = ReferenceField & ResourceRef;

/** The objects that `value` names in its fields. */
export function referencesOf({ kind }: ResourceRef, value: unknown): Reference[] {
  return (kinds[kind].references ?? []).flatMap((field) => {
    const id = valueAt(value, field.path);
    return id === undefined || typeof id === 'object' ? [] : [{ ...field, id: String(id) }];
  });
}

export function parentOf({ kind, id }: ResourceRef): ResourceRef | undefined {
  const { parent } = kinds[kind];
  const { scope } = splitId(id);
  return parent && scope !== undefined ? { kind: parent, id: scope } : undefined;
}
