// Checks several writes as one: each object alone, and then all of them against the rules as they would be.

import { type Edit, EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { isObject, type JsonObject } from '../../src/json.ts';
import { describeRef, keyOf, parseKey, type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { parentOf } from '../../src/resources/references.ts';
import { problemOf, problemsIn } from '../../src/resources/rule-problems.ts';
import { id as idSchema } from '../../src/resources/schemas/common.ts';
import { formatProblem, inField, invalid, MOST_PROBLEMS } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { each, inSlices, mapped, runInSlices, type Work } from '../base/time-slices.ts';
import { apisixRefusals, describeRefusal } from '../rules/apisix-refusals.ts';
import { CatalogAfter } from '../rules/catalog-after.ts';
import type { Author } from '../rules/compile-scope.ts';
import type { PluginRegistry } from '../rules/registry.ts';
import type { Rules } from '../rules/rules.ts';
import { Trial } from '../rules/trial.ts';
import type { Write } from '../store/store.ts';
import { checkDraft } from './drafts.ts';
import { integrityProblems, integrityWarnings, whyInUse } from './integrity.ts';
import { isTooLargeForViewers, MOST_VALUES_FOR_VIEWERS } from './object-size.ts';

/** Checking stops at so many problems, and collecting warnings at so many of those. */
const MOST_LISTED = 100_000;

export interface ChangeSetOptions {
  readonly author?: Author;
  /** Makes the whole object from an edit's value. It throws InvalidValue. */
  complete?(ref: ResourceRef, value: JsonObject): JsonObject;
  onProgress?(checked: number): void;
  /** Also warns of what an APISIX on the same etcd would refuse. */
  readonly isForEtcd?: boolean;
}

export class ChangeSet {
  /** A viewer's objects that were too large to check. Each counts as there, and as empty. */
  readonly unchecked: RuleProblem[] = [];
  readonly #rules: Rules;
  readonly #isForEtcd: boolean;
  readonly #edits: Edit[] = [];
  readonly #problems: RuleProblem[] = [];
  readonly #ownWarnings: RuleProblem[] = [];
  #warningsAmong: readonly RuleProblem[] = [];

  private constructor(rules: Rules, isForEtcd: boolean) {
    this.#isForEtcd = isForEtcd;
    this.#rules = rules;
  }

  /** Does the slow part, which needs no other object. */
  static async of(
    rules: Rules,
    edits: readonly Edit[],
    { author = 'admin', complete = (_, value) => value, onProgress, isForEtcd = false }: ChangeSetOptions = {},
  ): Promise<ChangeSet> {
    const set = new ChangeSet(rules, isForEtcd);
    const trial = new Trial(rules, author);
    const keys = new Set<string>();
    try {
      for await (const [, edit] of inSlices(edits, onProgress)) {
        if (keys.has(keyOf(edit))) set.#problems.push(problemOf(edit, { path: [], message: 'is named twice' }));
        keys.add(keyOf(edit));
        const { value = {}, problems } = set.#add(trial, edit, complete);
        if (set.#problems.length >= MOST_LISTED) break;
        if (problems.length === 0) continue;
        for (const problem of await runInSlices(problemsByPart(trial, edit, value, problems)))
          set.#problems.push(problem);
      }
    } finally {
      trial.close();
    }
    return set;
  }

  /** What is wrong with the objects on their own. */
  get ownProblems(): readonly RuleProblem[] {
    return this.#problems;
  }

  /** Those about references to other objects come with `writes`. */
  get warnings(): RuleProblem[] {
    return this.#ownWarnings.concat(this.#warningsAmong);
  }

  /**
   * The writes, for the rules as they are now, which only a commit's plan can count on while this pauses.
   * Rejects with EditsRefused, with every problem.
   */
  writes(): Promise<Write[]> {
    return runInSlices(this.#checkAmongOthers());
  }

  *#checkAmongOthers(): Work<Write[]> {
    if (this.#problems.length >= MOST_LISTED) throw new EditsRefused(this.#problems);
    const writes = yield* mapped(
      this.#edits,
      (edit): Write => ({ key: keyOf(edit), value: edit.value, ttl: edit.value && 'keep' }),
    );
    const { registry } = this.#rules.environment;
    const after = yield* CatalogAfter.of(this.#rules.catalog, writes);
    const problems = this.#problems.slice();
    const warnings: RuleProblem[] = [];
    for (const edit of this.#edits) {
      for (const problem of yield* problemsAmong(after, registry, edit)) problems.push(problem);
      for (const warning of warnings.length < MOST_LISTED ? integrityWarnings(after, registry, edit, edit.value) : [])
        warnings.push(warningOf(edit, warning));
      if (this.#isForEtcd && problems.length === 0 && warnings.length < MOST_LISTED)
        for (const warning of apisixWarnings(after, registry, edit)) warnings.push(warning);
      if (problems.length >= MOST_LISTED) break;
      yield;
    }
    this.#warningsAmong = warnings;
    if (problems.length > 0) throw new EditsRefused(problems);
    return writes;
  }

  /** One that is as large in the store is checked: an admin has chosen to pay for compiling that. */
  #leavesUnchecked(ref: ResourceRef, value: JsonObject | undefined): boolean {
    if (!isTooLargeForViewers(value) || isTooLargeForViewers(this.#rules.catalog.get(ref)?.value)) return false;
    const message = `has over ${MOST_VALUES_FOR_VIEWERS} values, which is too many to check for a viewer's key; use an admin key`;
    const warning = warningOf(ref, { path: [], message });
    this.unchecked.push(warning);
    this.#ownWarnings.push(warning);
    this.#edits.push({ ...ref, value: {} });
    return true;
  }

  #add(trial: Trial, { kind, id, value: written }: Edit, complete: NonNullable<ChangeSetOptions['complete']>) {
    const ref = { kind, id };
    if (trial.environment.onTrialFor === 'viewer' && this.#leavesUnchecked(ref, written)) return { problems: [] };
    // An invalid object still counts as there, so that what refers to it is not blamed too.
    let value = written;
    const problems = problemsIn(ref, () => {
      if (!written) return;
      checkId(ref);
      value = complete(ref, written);
      const checked = checkDraft(trial, ref, value);
      value = checked.value;
      if (this.#ownWarnings.length >= MOST_LISTED) return;
      for (const warning of checked.warnings) this.#ownWarnings.push(warningOf(ref, warning));
    });
    this.#edits.push({ ...ref, value });
    return { value, problems };
  }
}

/** Compiling stops at the first part that is wrong, so each is tried alone. `first` is what that one gave. */
function* problemsByPart(
  trial: Trial,
  ref: ResourceRef,
  value: JsonObject,
  first: readonly RuleProblem[],
): Work<Iterable<RuleProblem>> {
  const found = new Map(first.map((problem) => [problem.message, problem]));
  if (!isObject(value.plugins) || !kinds[ref.kind].schema.properties?.plugins) return found.values();
  const check = (part: JsonObject): void => {
    for (const problem of problemsIn(ref, () => checkDraft(trial, ref, part))) found.set(problem.message, problem);
  };
  // The least that makes an object of this kind valid, around one plugin.
  const shell = { consumer: { username: 'a' }, route: { uri: '/' } }[ref.kind as string];
  yield;
  check({ ...value, plugins: {} });
  const { plugins } = value;
  const names = Object.keys(plugins).slice(0, MOST_PROBLEMS);
  yield* each(names, (name) => check({ ...shell, plugins: { [name]: plugins[name] } }));
  return found.values();
}

function warningOf({ kind, id }: ResourceRef, warning: Problem): RuleProblem {
  return { kind, id, path: warning.path, message: `${describeRef({ kind, id })}: ${formatProblem(warning)}` };
}

function apisixWarnings(catalog: CatalogAfter, registry: PluginRegistry, { kind, id, value }: Edit): RuleProblem[] {
  const ref = { kind, id };
  return (value ? apisixRefusals(ref, value, { catalog, registry }) : []).map((refusal) => ({
    ...ref,
    path: refusal.path,
    message: `${describeRef(ref)}: ${describeRefusal(refusal)}`,
  }));
}

export function checkId(ref: ResourceRef): void {
  const { idField = 'id', schema, variants } = kinds[ref.kind];
  const { scope = '', name } = splitId(ref.id);
  if (variants && !Object.hasOwn(variants, scope))
    throw invalid(['id'], `must be MANAGER/ID, with one of ${Object.keys(variants).join(', ')}`);
  inField([idField], () => validate(schema.properties?.[idField] ?? idSchema, name));
  const parsed = parseKey(keyOf(ref));
  if (parsed?.kind !== ref.kind || parsed.id !== ref.id)
    throw invalid([idField], `is not the id of a ${kinds[ref.kind].label}`);
}

function* problemsAmong(after: CatalogAfter, registry: PluginRegistry, { kind, id, value }: Edit): Work<RuleProblem[]> {
  const ref = { kind, id };
  if (!value) {
    const [child] = after.childrenOf(ref);
    const why = child ? `it has ${describeRef(child)}; delete that too` : yield* whyInUse(after, ref);
    return why === undefined ? [] : [{ ...ref, path: [], message: `cannot delete ${describeRef(ref)}: ${why}` }];
  }
  const parent = parentOf(ref);
  const orphaned =
    parent && !after.get(parent)
      ? [{ path: [], message: `belongs to ${describeRef(parent)}, which does not exist` }]
      : [];
  return [...orphaned, ...integrityProblems(after, registry, ref, value)].map((problem) => problemOf(ref, problem));
}
