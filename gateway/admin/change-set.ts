// Checks several writes as one: each object alone, and then all of them against the rules as they would be.

import { type Edit, EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { isObject, type JsonObject } from '../../src/json.ts';
import { describeRef, keyOf, parseKey, type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { parentOf } from '../../src/resources/references.ts';
import { problemOf, problemsIn } from '../../src/resources/rule-problems.ts';
import { id as idSchema } from '../../src/resources/schemas/common.ts';
import { formatProblem, inField, invalid } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import type { PluginRegistry } from '../plugins/registry.ts';
import { CatalogAfter } from '../rules/catalog-after.ts';
import type { Rules } from '../rules/rules.ts';
import type { Write } from '../store/store.ts';
import { inSlices } from '../time-slices.ts';
import { checkDraft } from './drafts.ts';
import { integrityProblems, integrityWarnings, whyInUse } from './integrity.ts';

export interface ChangeSetOptions {
  /** Makes the whole object from an edit's value. It throws InvalidValue. */
  complete?(ref: ResourceRef, value: JsonObject): JsonObject;
  onProgress?(checked: number): void;
}

export class ChangeSet {
  readonly #rules: Rules;
  readonly #edits: Edit[] = [];
  readonly #problems: RuleProblem[] = [];
  readonly #ownWarnings: RuleProblem[] = [];
  #warningsAmong: readonly RuleProblem[] = [];

  private constructor(rules: Rules) {
    this.#rules = rules;
  }

  /** Does the slow part, which needs no other object. */
  static async of(
    rules: Rules,
    edits: readonly Edit[],
    { complete = (_, value) => value, onProgress }: ChangeSetOptions = {},
  ): Promise<ChangeSet> {
    const set = new ChangeSet(rules);
    const keys = new Set<string>();
    for await (const [, edit] of inSlices(edits, onProgress)) {
      if (keys.has(keyOf(edit))) set.#problems.push(problemOf(edit, { path: [], message: 'is named twice' }));
      keys.add(keyOf(edit));
      set.#add(edit, complete);
    }
    return set;
  }

  /** What is wrong with the objects on their own. */
  get ownProblems(): readonly RuleProblem[] {
    return this.#problems;
  }

  /** Those about references to other objects come with `writes`. */
  get warnings(): RuleProblem[] {
    return [...this.#ownWarnings, ...this.#warningsAmong];
  }

  /** The writes, for the rules as they are at this moment. Throws EditsRefused with every problem. */
  writes(): Write[] {
    const writes = this.#edits.map(
      (edit): Write => ({ key: keyOf(edit), value: edit.value, ttl: edit.value && 'keep' }),
    );
    const { registry } = this.#rules.environment;
    const after = new CatalogAfter(this.#rules.catalog, writes);
    const problems = [...this.#problems, ...this.#edits.flatMap((edit) => problemsAmong(after, registry, edit))];
    this.#warningsAmong = this.#edits.flatMap((edit) =>
      integrityWarnings(after, edit, edit.value).map((warning) => warningOf(edit, warning)),
    );
    if (problems.length > 0) throw new EditsRefused(problems);
    return writes;
  }

  #add({ kind, id, value: written }: Edit, complete: NonNullable<ChangeSetOptions['complete']>): void {
    const ref = { kind, id };
    // An invalid object still counts as there, so that what refers to it is not blamed too.
    let value = written;
    const problems = problemsIn(ref, () => {
      if (!written) return;
      checkId(ref);
      value = complete(ref, written);
      const checked = checkDraft(this.#rules, ref, value);
      value = checked.value;
      for (const warning of checked.warnings) this.#ownWarnings.push(warningOf(ref, warning));
    });
    const all = problems.length > 0 ? [...problems, ...this.#problemsByPart(ref, value ?? {})] : [];
    this.#problems.push(...new Map(all.map((problem) => [problem.message, problem])).values());
    this.#edits.push({ ...ref, value });
  }

  /** Compiling stops at the first part that is wrong, so each is tried alone. */
  #problemsByPart(ref: ResourceRef, value: JsonObject): RuleProblem[] {
    if (!isObject(value.plugins) || !kinds[ref.kind].schema.properties?.plugins) return [];
    // The least that makes an object of this kind valid, around one plugin.
    const shell = { consumer: { username: 'a' }, route: { uri: '/' } }[ref.kind as string];
    const parts = [
      { ...value, plugins: {} },
      ...Object.entries(value.plugins).map(([name, conf]) => ({ ...shell, plugins: { [name]: conf } })),
    ];
    return parts.flatMap((part) => problemsIn(ref, () => checkDraft(this.#rules, ref, part)));
  }
}

function warningOf({ kind, id }: ResourceRef, warning: Problem): RuleProblem {
  return { kind, id, path: warning.path, message: `${describeRef({ kind, id })}: ${formatProblem(warning)}` };
}

function checkId(ref: ResourceRef): void {
  const { idField = 'id', schema, variants } = kinds[ref.kind];
  const { scope = '', name } = splitId(ref.id);
  if (variants && !Object.hasOwn(variants, scope))
    throw invalid(['id'], `must be MANAGER/ID, with one of ${Object.keys(variants).join(', ')}`);
  inField([idField], () => validate(schema.properties?.[idField] ?? idSchema, name));
  const parsed = parseKey(keyOf(ref));
  if (parsed?.kind !== ref.kind || parsed.id !== ref.id)
    throw invalid([idField], `is not the id of a ${kinds[ref.kind].label}`);
}

function problemsAmong(after: CatalogAfter, registry: PluginRegistry, { kind, id, value }: Edit): RuleProblem[] {
  const ref = { kind, id };
  if (!value) {
    const [child] = after.childrenOf(ref);
    const why = child ? `it has ${describeRef(child)}; delete that too` : whyInUse(after, ref);
    return why === undefined ? [] : [{ ...ref, path: [], message: `cannot delete ${describeRef(ref)}: ${why}` }];
  }
  const parent = parentOf(ref);
  const orphaned =
    parent && !after.get(parent)
      ? [{ path: [], message: `belongs to ${describeRef(parent)}, which does not exist` }]
      : [];
  return [...orphaned, ...integrityProblems(after, registry, ref, value)].map((problem) => problemOf(ref, problem));
}
