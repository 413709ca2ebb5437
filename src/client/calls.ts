// The Admin API's calls as values, so that one can be sent, or shown as a curl command.
import type { LiveRule } from '../insight/apply.ts';
import { isObject, type JsonObject, valueAt } from '../json.ts';
import { changedPaths, withoutTimestamps } from '../resources/diff.ts';
import { collectionPath, keyOf, type ResourceRef } from '../resources/keys.ts';
import { type KindName, kinds } from '../resources/kinds.ts';
import type { Call } from './transport.ts';

export function adminPath(key: string): string {
  return `/apisix/admin/${key.split('/').map(encodeURIComponent).join('/')}`;
}

export function listCall(kind: KindName, scope?: string): Call {
  return { method: 'GET', path: adminPath(collectionPath(kind, scope)) };
}

export function getCall(ref: ResourceRef): Call {
  return { method: 'GET', path: adminPath(keyOf(ref)) };
}

export function putCall({ kind, id }: ResourceRef, body: unknown, headers?: Call['headers']): Call {
  // APISIX documents a consumer's PUT without its name in the path.
  const path = adminPath(
    kind === 'consumer' && valueAt(body, ['username']) === id ? collectionPath(kind) : keyOf({ kind, id }),
  );
  return { method: 'PUT', path, body, headers };
}

/** Without an id, the gateway picks one. */
export function createCall(kind: KindName, id: string | undefined, body: unknown): Call {
  return id === undefined
    ? { method: 'POST', path: adminPath(collectionPath(kind)), body }
    : putCall({ kind, id }, body, { 'If-None-Match': '*' });
}

/**
 * A PATCH of what differs where that is possible, and otherwise a PUT. gw refuses a PUT, or a `guarded` PATCH,
 * with 412 if the object is no longer `current`.
 */
export function updateCall(current: LiveRule, value: JsonObject, { guarded = false } = {}): Call {
  const { modifiedIndex, refusesConditions } = current;
  const guard = modifiedIndex === undefined || refusesConditions ? undefined : { 'If-Match': `"${modifiedIndex}"` };
  const patch = kinds[current.kind].methods.includes('PATCH') ? mergePatchFor(current.value, value) : undefined;
  if (patch)
    return { method: 'PATCH', path: adminPath(keyOf(current)), body: patch, headers: guarded ? guard : undefined };
  return putCall(current, withoutTimestamps(value), guard);
}

export function deleteCall(ref: ResourceRef, force = false): Call {
  return { method: 'DELETE', path: adminPath(keyOf(ref)) + (force ? '?force=true' : '') };
}

/** Nothing where APISIX would misread it: it merges a list into a map, and a `null` in a new object would be dropped. */
function mergePatchFor(before: JsonObject, after: JsonObject): JsonObject | undefined {
  const patch: JsonObject = Object.create(null);
  for (const path of changedPaths(before, after)) {
    const [old, wanted] = [valueAt(before, path), valueAt(after, path)];
    if (path.length === 1 && path[0] === 'id') continue;
    if ((isObject(old) && Array.isArray(wanted)) || hasNull(wanted)) return undefined;
    let holder = patch;
    for (const step of path.slice(0, -1)) {
      holder[step] ??= Object.create(null);
      holder = holder[step] as JsonObject;
    }
    holder[path.at(-1) as string] = wanted ?? null;
  }
  return patch;
}

function hasNull(value: unknown): boolean {
  return value === null || (isObject(value) && Object.values(value).some(hasNull));
}
