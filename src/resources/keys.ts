// A key is an object's place both in a store and in the Admin API: `routes/1`, `consumers/ada/credentials/main`.
import { formatPath, type JsonObject, type Path } from '../json.ts';
import { type KindName, kindNames, kinds } from './kinds.ts';

export interface ResourceRef<K extends KindName = KindName> {
  readonly kind: K;
  /** For a kind with a parent or with variants, `scope/name`. */
  readonly id: string;
}

export interface Rule extends ResourceRef {
  readonly value: JsonObject;
}

/** What a path says, which may stop short of an object or go on into one. */
export interface Location {
  readonly kind: KindName;
  /** The parent's id, or the variant. */
  readonly scope: string | undefined;
  readonly name: string | undefined;
  readonly subPath: readonly string[];
}

export function refOf<K extends KindName>(kind: K, scope: string | undefined, name: string): ResourceRef<K> {
  return { kind, id: scope === undefined ? name : `${scope}/${name}` };
}

export function splitId(id: string): { scope: string | undefined; name: string } {
  const slash = id.indexOf('/');
  return { scope: slash < 0 ? undefined : id.slice(0, slash), name: id.slice(slash + 1) };
}

export function collectionPath(kind: KindName, scope?: string): string {
  const { collection, parent } = kinds[kind];
  if (scope === undefined) return collection;
  return parent ? `${kinds[parent].collection}/${scope}/${collection}` : `${collection}/${scope}`;
}

export function keyOf({ kind, id }: ResourceRef): string {
  const { scope, name } = splitId(id);
  return `${collectionPath(kind, scope)}/${name}`;
}

export function locate(segments: readonly string[]): Location | undefined {
  const [first, second, third] = segments;
  const top = kindNames.find((name) => {
    const { collection, formerCollection = collection, parent } = kinds[name];
    return !parent && (collection === first || formerCollection === first);
  });
  if (!top) return undefined;
  const child = kindNames.find((name) => kinds[name].parent === top && kinds[name].collection === third);
  const nameAt = child ? 3 : kinds[top].variants ? 2 : 1;
  return {
    kind: child ?? top,
    scope: nameAt > 1 ? second : undefined,
    name: segments[nameAt],
    subPath: segments.slice(nameAt + 1),
  };
}

export function parseKey(key: string): ResourceRef | undefined {
  const location = locate(key.split('/'));
  if (location?.name === undefined || location.subPath.length > 0) return undefined;
  return refOf(location.kind, location.scope, location.name);
}

/** How messages name an object: `route 1`. */
export function describeRef({ kind, id }: ResourceRef): string {
  return `${kinds[kind].label} ${id}`;
}

/** The same for a key, or for a place. */
export function describeKey(keyOrPlace: string): string {
  const { key, path } = splitPlace(keyOrPlace);
  const ref = parseKey(key);
  return ref ? describeRef(ref) + (path ? `'s ${path.replace(/^plugins\./, '')}` : '') : keyOrPlace;
}

/** Names a part of an object: `routes/1#plugins.traffic-split.rules[0]`. */
export function placeIn(key: string, path: Path): string {
  return `${key}#${formatPath(path)}`;
}

export function splitPlace(keyOrPlace: string): { key: string; path: string | undefined } {
  const [key = '', path] = keyOrPlace.split(/#(.*)/s);
  return { key, path };
}
