// From what a user wrote to a change that can be sent.
import type { AdminClient } from '../client/admin-client.ts';
import { MASKED_PROBLEM } from '../client/masking.ts';
import { isAbsent } from '../client/rules-client.ts';
import { withKeysMasked } from '../declarative/normalise.ts';
import { completed } from '../declarative/plan.ts';
import { checkObject } from '../declarative/stepwise.ts';
import { type ApplyResult, EditsRefused, type LiveRule } from '../insight/apply.ts';
import { type JsonObject, valueAt, withValueAt } from '../json.ts';
import { changedPaths } from '../resources/diff.ts';
import { type ResourceRef, type Rule, splitId } from '../resources/keys.ts';
import { kinds } from '../resources/kinds.ts';
import type { Plugins } from '../resources/object-schema.ts';
import { problemOf } from '../resources/rule-problems.ts';

export const isConflict = (error: unknown): boolean => valueAt(error, ['status']) === 412;

/** The whole object to write. It throws for a mask with no secret behind it, or an id that is another's. */
export function bodyOf(
  ref: ResourceRef,
  written: JsonObject,
  current: LiveRule | undefined,
  plugins: Plugins,
): JsonObject {
  const { idField = 'id' } = kinds[ref.kind];
  const named = written[idField];
  if (
    named !== undefined &&
    named !== current?.value[idField] &&
    ![ref.id, splitId(ref.id).name].includes(String(named))
  )
    throw new EditsRefused([
      problemOf(ref, { path: [idField], message: 'cannot be changed; create another object instead' }),
    ]);
  const { value, lost } = completed(ref, written, current?.value, plugins);
  if (lost.length > 0) throw new EditsRefused(lost.map((path) => problemOf(ref, { path, message: MASKED_PROBLEM })));
  return value;
}

/** As `bodyOf` would give it if nothing were changed, so that the two differ only in what was. */
export function comparable(current: LiveRule, plugins: Plugins): LiveRule {
  return {
    ...current,
    value: completed(current, withKeysMasked(current, current.value), current.value, plugins).value,
  };
}

/** Makes in `latest` the changes that led from `opened` to `edited`. */
export function rebased(opened: JsonObject, edited: JsonObject, latest: JsonObject): JsonObject {
  return changedPaths(opened, edited).reduce(
    (merged, path) => withValueAt(merged, path, valueAt(edited, path)) as JsonObject,
    latest,
  );
}

/** Throws EditsRefused if the gateway would. For an APISIX, its schemas have to do. */
export function checkWrites(client: AdminClient, writes: readonly Rule[], plugins: Plugins): Promise<ApplyResult> {
  return client.rules.apply(writes, { dryRun: true }).catch((error: unknown) => {
    if (!isAbsent(error)) throw error;
    const problems = writes.flatMap((rule) => checkObject(rule, plugins));
    if (problems.length > 0) throw new EditsRefused(problems);
    return { warnings: [] };
  });
}
