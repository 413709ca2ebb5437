// Turns what a request says into the whole object that it means to store.
import { isDeepStrictEqual } from 'node:util';
import { MASKED_PROBLEM, withSecretsRestored } from '../../src/client/masking.ts';
import { isObject, type JsonObject, mergePatch, type Path, valueAt, withValueAt } from '../../src/json.ts';
import { keyOf, type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { timestamps } from '../../src/resources/schemas/common.ts';
import { MASK, privatePaths, withPrivateKeysMasked } from '../../src/resources/secrets.ts';
import { InvalidValue, invalid } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { CompileScope } from '../rules/compile-scope.ts';
import { compileLeniently } from '../rules/leniency.ts';
import { compileToServe } from '../rules/missing-plugins.ts';
import type { PluginRegistry } from '../rules/registry.ts';
import type { Trial } from '../rules/trial.ts';

/** For PUT and POST. */
export function replacement(ref: ResourceRef, body: unknown, stored: JsonObject | undefined): JsonObject {
  const written = asObject(body);
  for (const field of Object.keys(timestamps)) {
    if (field in written) throw invalid([field], 'is set by the gateway; leave it out');
  }
  if (valueAt(written, ['upstream', 'create_time']) ?? valueAt(written, ['upstream', 'update_time'])) {
    throw invalid(['upstream'], 'has timestamps, which are set by the gateway; leave them out');
  }
  return stamp(ref, complete(ref, written, stored), stored, {});
}

/** For PATCH: a merge, or with a sub-path a replacement of the value there. */
export function patched(ref: ResourceRef, body: unknown, subPath: readonly string[], stored: JsonObject): JsonObject {
  const { id: _, ...current } = stored;
  const isMerge = subPath.length === 0;
  checkSubPath(current, subPath);
  // APISIX cannot tell {} from an empty list, so scripts use it to empty an object.
  const value = isMerge
    ? mergePatch(current, asObject(body), { emptyReplaces: true })
    : withValueAt(current, subPath, body ?? undefined);
  return stamp(ref, complete(ref, asObject(value), stored), stored, isMerge ? asObject(body) : {});
}

/** Compiles an object on trial, short of the rules between objects. Throws InvalidValue. */
export function checkDraft(
  { environment, catalog }: Trial,
  ref: ResourceRef,
  draft: unknown,
  { overlooksFaults = false } = {},
): { value: JsonObject; warnings: readonly Problem[] } {
  const scope = new CompileScope(environment, keyOf(ref));
  const stored = catalog.get(ref)?.value;
  const unmasked = withoutMasks(ref, draft, stored, environment.registry);
  const whole = withGenerated(ref, unmasked, stored, environment.registry) as JsonObject;
  if (overlooksFaults) {
    compileToServe({ ...ref, value: whole }, scope);
    return { value: whole, warnings: scope.warnings };
  }
  // A fault that the stored object serves with must not block a change to another field.
  // Nor must a harmless one stop a script that works on APISIX.
  let keepsFaults = false;
  const mayKeep = ({ path }: Problem, isHarmless: boolean): boolean => {
    keepsFaults =
      isHarmless ||
      (valueAt(stored, path) !== undefined && isDeepStrictEqual(valueAt(stored, path), valueAt(whole, path)));
    return keepsFaults;
  };
  const { value } = compileLeniently(ref, whole, scope, mayKeep);
  return { value: keepsFaults ? whole : value, warnings: scope.warnings };
}

/** What a screen shows for a secret, sent back, keeps the secret. */
function withoutMasks(
  { kind }: ResourceRef,
  draft: unknown,
  stored: JsonObject | undefined,
  registry: PluginRegistry,
): unknown {
  // Describing the plugins for each of many thousand objects would add up.
  if (!JSON.stringify(draft).includes(MASK)) return draft;
  const { value, lost } = withSecretsRestored(kind, draft, stored, registry.describe());
  if (lost.length > 0) throw new InvalidValue(lost.map((path) => ({ path, message: MASKED_PROBLEM })));
  return value;
}

/** Lets each authentication plugin add to a credential what has to be stored with it, such as a random secret. */
function withGenerated(
  { kind }: ResourceRef,
  draft: unknown,
  stored: JsonObject | undefined,
  registry: PluginRegistry,
): unknown {
  if ((kind !== 'consumer' && kind !== 'credential') || !isObject(draft) || !isObject(draft.plugins)) return draft;
  const plugins = Object.entries(draft.plugins).map(([name, conf]) => {
    const credential = registry.plugins.get(name)?.credential;
    const before = valueAt(stored, ['plugins', name]);
    return [
      name,
      credential?.complete && isObject(conf) ? credential.complete(conf, isObject(before) ? before : undefined) : conf,
    ];
  });
  return { ...draft, plugins: Object.fromEntries(plugins) };
}

function asObject(body: unknown): JsonObject {
  if (!isObject(body)) throw invalid([], 'must be a JSON object, in { }');
  return body;
}

function checkSubPath(root: unknown, subPath: readonly string[]): void {
  for (const [depth, step] of subPath.entries()) {
    const above = subPath.slice(0, depth);
    const holder = valueAt(root, above);
    if (Array.isArray(holder) && !(/^\d+$/.test(step) && Number(step) <= holder.length)) {
      throw invalid(above, `is a list of ${holder.length}, which has no place ${step}`);
    }
    if (holder !== undefined && typeof holder !== 'object') throw invalid(above, `has no fields, so no ${step}`);
  }
}

/** Adds the id, and the private keys that were sent back masked. */
export function complete(ref: ResourceRef, written: JsonObject, stored: JsonObject | undefined): JsonObject {
  return withPrivateKeysRestored(ref, withIdsFromUrl(ref, written), stored);
}

function withIdsFromUrl(ref: ResourceRef, written: JsonObject): JsonObject {
  const { idField = 'id', parentField, variants } = kinds[ref.kind];
  const { scope, name } = splitId(ref.id);
  const fromUrl = { [idField]: variants ? ref.id : name, ...(parentField && { [parentField]: scope }) };
  const value: JsonObject = { ...fromUrl, ...written };
  for (const [field, expected] of Object.entries(fromUrl)) {
    if (variants && value[field] === name) value[field] = expected;
    if (typeof value[field] === 'object' || String(value[field]) !== expected)
      throw invalid([field], `differs from ${expected} in the URL; leave it out`);
  }
  return value;
}

/** Puts back those that were read masked, and sent back that way. */
function withPrivateKeysRestored(ref: ResourceRef, written: JsonObject, stored: JsonObject | undefined): JsonObject {
  let value = written;
  const shown = withPrivateKeysMasked(ref.kind, stored);
  for (const path of privatePaths(ref.kind, value)) {
    const sent = valueAt(value, path);
    if (![sent].flat().includes(MASK)) continue;
    // An entry of a list may have moved, and is known by its certificate.
    const certificate = valueAt(value, path.with(-1, 'client_cert'));
    const isItsKey = (at: Path): boolean =>
      valueAt(shown, at) === MASK && valueAt(shown, at.with(-1, 'client_cert')) === certificate;
    const isInList = path.some((step) => typeof step === 'number');
    const origin = (isInList && [path, ...privatePaths(ref.kind, stored)].find(isItsKey)) || path;
    if (!isDeepStrictEqual(sent, valueAt(shown, origin))) throw invalid(path, 'is masked; send the real key');
    value = withValueAt(value, path, valueAt(stored, origin)) as JsonObject;
  }
  return value;
}

function stamp(
  { kind }: ResourceRef,
  value: JsonObject,
  stored: JsonObject | undefined,
  given: JsonObject,
): JsonObject {
  // Metadata has only its plugin's fields.
  if (kind === 'plugin_metadata') return value;
  const now = Math.floor(Date.now() / 1000);
  return {
    ...value,
    create_time: given.create_time ?? stored?.create_time ?? now,
    update_time: given.update_time ?? now,
  };
}
