// Decides what serves for each object of a rules file: what is written, its last good version, or a refusal.
import { isDeepStrictEqual } from 'node:util';
import { traitsOf } from '../../src/declarative/rule-reader.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, keyOf, parseKey, type Rule } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import type { Problem } from '../../src/schema/types.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { inSlices } from '../base/time-slices.ts';
import { noteOf, type Reading, type RulesFile, type WrittenRule } from './rules-file-reading.ts';
import type { Entry } from './store.ts';

export interface Checked {
  /** With the `rereadings` in it. */
  readonly value: JsonObject;
  /** The fields that are valid only as APISIX reads them. */
  readonly rereadings: readonly Problem[];
  readonly mistakes: readonly Problem[];
  /** What it needs and gw does not have. */
  readonly lacks: readonly Problem[];
  readonly warnings: readonly Problem[];
}

/** Checks the rules of one reading of the file, with no effect on what serves. */
export interface RuleChecker {
  check(rule: Rule, isStrict: boolean): Checked;
  /** Those by which a faulty object keeps its requests. */
  validFields(rule: Rule): JsonObject;
  close(): void | Promise<void>;
}

export type Version = Pick<Entry, 'key' | 'value' | 'fault'>;

export interface Fault {
  readonly key: string;
  readonly note: FileNote;
  /** Whether a good version serves in its place. */
  readonly hasStandIn: boolean;
}

export interface Choice {
  /** In the file's order. A value that has not changed is the very one that serves. */
  readonly versions: Version[];
  readonly faults: Fault[];
  readonly warnings: FileNote[];
}

const BY_POSITION = /^arr_\d+$/;

export async function chooseVersions(
  reading: Reading,
  checker: RuleChecker,
  serving: ReadonlyMap<string, Entry>,
  { path, isStrict = false }: RulesFile,
): Promise<Choice> {
  const choice: Choice = { versions: [], faults: [], warnings: [] };
  const { versions, faults, warnings } = choice;
  let positional: PositionalVersions | undefined;
  const lastGood = async (rule: Rule): Promise<JsonObject | undefined> => {
    if (!BY_POSITION.test(rule.id)) return goodValue(serving.get(keyOf(rule)));
    positional ??= await PositionalVersions.of(serving, reading.rules);
    return positional.lastGood(rule);
  };

  for await (const [index, rule] of inSlices(reading.rules)) {
    const key = keyOf(rule);
    const old = goodValue(serving.get(key));
    const add = (value: JsonObject) =>
      versions.push({ key, value: old && isDeepStrictEqual(old, value) ? old : value });
    if (old && !rule.fault && isDeepStrictEqual(old, rule.value)) {
      versions.push({ key, value: old });
      continue;
    }
    const { value, rereadings, mistakes } = checker.check(rule, isStrict);
    const note =
      rule.fault ?? (mistakes[0] && (await noteOf(reading, index, mistakes[0], `invalid ${describeRef(rule)}`)));
    if (!note) {
      for (const rereading of rereadings) warnings.push(await noteOf(reading, index, rereading, describeRef(rule)));
      add(value);
      continue;
    }
    const standIn = validEarlier(rule, checker) ?? (await lastGood(rule));
    faults.push({ key, note, hasStandIn: standIn !== undefined });
    const fault = formatNote(note);
    if (!standIn) versions.push({ key, value, fault });
    else add(standIn);
    if (standIn && rule.kind === 'route' && namesMore(checker.validFields(rule), standIn)) {
      // The requests that only the faulty version names must not go to a broader route either.
      const id = `${rule.id}~faulty`;
      versions.push({ key: keyOf({ kind: 'route', id }), value: { ...value, id }, fault });
    }
  }
  await keepUnreadKinds(reading, serving, path, choice);
  return choice;
}

function goodValue(entry: Entry | undefined): JsonObject | undefined {
  return entry?.fault === undefined ? entry?.value : undefined;
}

function validEarlier({ kind, id, earlier = [] }: WrittenRule, checker: RuleChecker): JsonObject | undefined {
  const checked = earlier.map((value) => checker.check({ kind, id, value }, false));
  return checked.find(({ mistakes }) => mistakes.length === 0)?.value;
}

function namesMore(faulty: JsonObject, good: JsonObject): boolean {
  return ['uri', 'host', 'method'].some((field) => {
    const listIn = (route: JsonObject): unknown[] => [route[`${field}s`] ?? route[field] ?? []].flat();
    const known = new Set(listIn(good));
    return known.size > 0 && listIn(faulty).some((item) => !known.has(item));
  });
}

/** A section that cannot be made out has not been emptied. */
async function keepUnreadKinds(
  { unreadKinds }: Reading,
  serving: ReadonlyMap<string, Entry>,
  file: string,
  { versions, faults }: Choice,
): Promise<void> {
  if (unreadKinds.length === 0) return;
  const present = new Set(versions.map(({ key }) => key));
  for await (const [, entry] of inSlices([...serving.values()])) {
    const { key, fault } = entry;
    const kind = parseKey(key)?.kind;
    const section = kind && (kinds[kind].parent ?? kind);
    if (!section || !unreadKinds.includes(section) || present.has(key)) continue;
    versions.push(entry);
    const message = `the section \`${kinds[section].collection}\` is misspelt, or not a list.`;
    faults.push({ key, note: { file, line: 1, column: 1, message }, hasStandIn: fault === undefined });
  }
}

/** An edit above an object without an id gives it another's number, so it is recognised by what it matches. */
class PositionalVersions {
  readonly #byTraits = new Map<string, JsonObject>();
  /** The traits that several have, so that nothing says which is which. */
  readonly #ambiguous = new Set<string>();
  /** By key, those that match what nothing in the new file does. */
  readonly #gone = new Map<string, JsonObject>();

  static async of(serving: ReadonlyMap<string, Entry>, rules: readonly Rule[]): Promise<PositionalVersions> {
    const found = new PositionalVersions();
    const written = new Set<string>();
    for await (const [, rule] of inSlices(rules)) written.add(identityOf(rule));
    for await (const [, { key, value, fault }] of inSlices([...serving.values()])) {
      const ref = parseKey(key);
      if (!ref || fault !== undefined || !BY_POSITION.test(ref.id)) continue;
      const identity = identityOf({ ...ref, value });
      if (found.#byTraits.has(identity)) found.#ambiguous.add(identity);
      found.#byTraits.set(identity, value);
      if (!written.has(identity)) found.#gone.set(key, value);
    }
    return found;
  }

  lastGood(rule: Rule): JsonObject | undefined {
    const identity = identityOf(rule);
    if (this.#ambiguous.has(identity)) return undefined;
    const value = this.#byTraits.get(identity) ?? this.#gone.get(keyOf(rule));
    return value && { ...value, id: rule.id };
  }
}

function identityOf({ kind, value }: Rule): string {
  return `${kind} ${traitsOf(kind, value)}`;
}
