// What it takes to get from a gateway's rules to the wanted ones.
import { MASKED_PROBLEM, withSecretsMasked, withSecretsRestored } from '../client/masking.ts';
import type { Edit, LiveRule, RuleProblem } from '../insight/apply.ts';
import type { ObjectChange } from '../insight/history.ts';
import { isObject, type JsonObject, mapStrings, type Path, valueAt, withValueAt } from '../json.ts';
import { changedPaths, fieldChanges } from '../resources/diff.ts';
import { keyOf, type ResourceRef, type Rule, splitId } from '../resources/keys.ts';
import { kinds } from '../resources/kinds.ts';
import { isManagerCredential } from '../resources/manager-credentials.ts';
import { type Plugins, pluginCalled, pluginSchemaOn } from '../resources/object-schema.ts';
import { inDependencyOrder } from '../resources/order.ts';
import { parentOf, referencesOf } from '../resources/references.ts';
import { problemOf } from '../resources/rule-problems.ts';
import { MASK } from '../resources/secrets.ts';
import type { Selector } from '../resources/selector.ts';
import { normalise, ownFields, withKeysMasked } from './normalise.ts';

export interface Step extends Edit {
  readonly current: LiveRule | undefined;
}

export interface Plan {
  /** Writes in dependency order, then deletions in the reverse. */
  readonly steps: readonly Step[];
  readonly unchanged: number;
  /** The gateway's objects that the wanted rules lack, and that stay. */
  readonly kept: readonly LiveRule[];
  readonly problems: readonly RuleProblem[];
}

/** `prune` picks, among the objects that `wanted` lacks, those to delete. */
export function makePlan(wanted: readonly Rule[], live: readonly LiveRule[], plugins: Plugins, prune?: Selector): Plan {
  const byKey = new Map(live.map((rule) => [keyOf(rule), rule]));
  const problems: RuleProblem[] = [];
  const writes = wanted.flatMap(({ kind, id, value: written }): Step[] => {
    const [ref, current] = [{ kind, id }, byKey.get(keyOf({ kind, id }))];
    const { value, lost } = completed(ref, comparableTo(current, written), current?.value, plugins);
    problems.push(...lost.map((path) => problemOf(ref, { path, message: MASKED_PROBLEM })));
    const isSame =
      current && changedPaths(normalise(ref, current.value, plugins), normalise(ref, value, plugins)).length === 0;
    return isSame ? [] : [{ ...ref, value, current, expected: current ? current.modifiedIndex : 0 }];
  });

  const named = new Set(wanted.map(keyOf));
  const isPruned = (rule: LiveRule): boolean => {
    const parent = parentOf(rule);
    // A credential is in the scope that its consumer is in.
    return prune?.((parent && byKey.get(keyOf(parent))?.value) ?? rule.value) === true;
  };
  const others = live.filter((rule) => !named.has(keyOf(rule)));
  const deletions = others
    .filter(isPruned)
    .map((current): Step => ({ kind: current.kind, id: current.id, current, expected: current.modifiedIndex }));
  return {
    steps: [...writes.sort(dependenciesFirst), ...deletions.sort(dependenciesFirst).reverse()],
    unchanged: wanted.length - writes.length,
    kept: others.filter((rule) => !isPruned(rule)),
    problems,
  };
}

/** What a viewer cannot see of a secret manager is taken to be as it is written. */
function comparableTo(current: LiveRule | undefined, written: JsonObject): JsonObject {
  if (!current?.credentialsMasked) return written;
  const isHidden = (text: string, path: Path): boolean =>
    valueAt(current.value, path) === MASK && isManagerCredential(path, text);
  return mapStrings(written, (text, path) => (isHidden(text, path) ? MASK : text)) as JsonObject;
}

/** The body to write: with its id, with the secrets that the gateway has or made, and without timestamps. */
export function completed(ref: ResourceRef, written: JsonObject, current: JsonObject | undefined, plugins: Plugins) {
  const { idField = 'id', variants } = kinds[ref.kind];
  let value: unknown = { [idField]: variants ? ref.id : splitId(ref.id).name, ...ownFields(ref, written) };
  for (const [name, conf] of Object.entries(isObject(written.plugins) ? written.plugins : {})) {
    const properties = pluginSchemaOn(ref.kind, pluginCalled(plugins, name))?.properties ?? {};
    for (const [field, { generated }] of Object.entries(properties)) {
      const stored =
        generated && isObject(conf) && !(field in conf) ? valueAt(current, ['plugins', name, field]) : undefined;
      if (stored !== undefined) value = withValueAt(value, ['plugins', name, field], stored);
    }
  }
  return withSecretsRestored(ref.kind, value as JsonObject, current && withKeysMasked(ref, current), plugins);
}

export function actionOf({ current, value }: Pick<Step, 'current' | 'value'>): ObjectChange['action'] {
  if (!value) return 'delete';
  return current ? 'update' : 'create';
}

/** A step as people read it: defaults and timestamps left out, and secrets masked unless asked for. */
export function describeStep({ kind, id, current, value }: Step, plugins: Plugins, showSecrets = false): ObjectChange {
  const [real, wanted] = [current?.value, value].map((side) => side && normalise({ kind, id }, side, plugins));
  // Metadata is known by its id.
  const [before, after] = [real, wanted].map(
    (side) => side && (showSecrets ? side : ownFields({ kind, id }, withSecretsMasked(kind, { ...side, id }, plugins))),
  );
  const action = actionOf({ current, value });
  return { kind, id, action, before, after, diff: fieldChanges(changedPaths(real, wanted), before, after) };
}

function dependenciesFirst(a: Step, b: Step): number {
  const refersToItsKind = (step: Step): number =>
    Number(referencesOf(step, step.value ?? step.current?.value).some(({ kind }) => kind === step.kind));
  return (
    (a.kind === 'stream_route' && b.kind === a.kind && refersToItsKind(a) - refersToItsKind(b)) ||
    inDependencyOrder(a, b)
  );
}
