// A form's fields from a JSON Schema, whoever wrote it.
import { isObject, type JsonObject, type Path, valueAt } from '../../src/json.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import { branchesOf, schemasAt } from '../../src/schema/defaults.ts';
import type { Schema } from '../../src/schema/types.ts';
import type { Field, Relevance } from './field.ts';
import { type Conditions, conditionsOf } from './relevance.ts';
import { fieldAt, secretInPairs } from './typed-field.ts';

/** These have keys or steps of their own, or are the gateway's to set. */
const NOT_IN_FORMS = /^(disable|_meta\.disable|create_time|update_time)$/;
/** A form opens with this many rows, or with more if more are required or set. */
const UNFOLDED_ROWS = 8;
const OPTIONAL: Relevance = { need: 'optional' };
const NOTHING: JsonObject = {};

type RelevanceIn = (value: JsonObject) => Relevance;

/** Its relevance is that in an empty form. */
interface Candidate extends Relevance {
  readonly field: Field;
  /** The example has it, or it is a choice that brings in other fields. */
  readonly isProminent: boolean;
  readonly isMeta: boolean;
  /** The path of the field whose value decides whether it applies. */
  readonly decider: string | undefined;
}

/**
 * One field for each property; an object with named properties is spread out. The required fields come first, then
 * the usual ones, then those that are folded away. A field that applies only under another's value follows that one.
 */
export function schemaFields(
  root: Schema,
  example?: object,
  secrets: readonly string[] = root.encrypt_fields ?? [],
): Field[] {
  function candidatesOf(schema: Schema, above: Path, outer: RelevanceIn, outerDecider?: string): Candidate[] {
    const conditions = cachedConditions(schema, above);
    const { deciders } = conditions(NOTHING);
    const declared = branchesOf(schema).flatMap(({ properties = {}, required }) => [
      ...(Array.isArray(required) ? required : []),
      ...Object.keys(properties),
    ]);
    const isDeclared = (name: string): boolean => schemasAt([schema], name).length > 0;
    return [...new Set([...Object.keys(schema.properties ?? {}), ...declared])].flatMap((name) => {
      const path = [...above, name];
      if (NOT_IN_FORMS.test(path.join('.')) || !isDeclared(name)) return [];
      const own: Schema = Object.assign({}, ...schemasAt([schema], name).reverse(), valueAt(schema.properties, [name]));
      const relevance: RelevanceIn = (value) => {
        const inner = conditions(value).relevance.get(name) ?? OPTIONAL;
        const isFilledIn = inner.need !== 'unused' && (own.default !== undefined || own.generated);
        return within(outer(value), isFilledIn ? OPTIONAL : inner, valueAt(value, above) !== undefined);
      };
      const decider = deciders.has(name) ? [...above, deciders.get(name)].join('.') : outerDecider;
      if (own.type === 'object' && Object.keys(own.properties ?? {}).length > 0)
        return candidatesOf(own, path, relevance, decider);
      const isSecret = secrets.includes(path.join('.'));
      const sample = valueAt(example, path);
      const field: Field = {
        ...fieldAt(path, own, isSecret ? undefined : sample),
        relevance,
        secretFrom: (text) => (isSecret && !isSecretReference(text) ? 0 : secretInPairs(text, name, own)),
      };
      const isProminent = sample !== undefined || (Array.isArray(own.enum) && [...deciders.values()].includes(name));
      return { field, ...relevance(NOTHING), isProminent, isMeta: path[0] === '_meta', decider };
    });
  }
  return arranged(candidatesOf(root, [], () => ({ need: 'required' })));
}

/** Each key asks once for every field, and the answer is the same for all of an object's. */
function cachedConditions(schema: Schema, path: Path): (value: JsonObject) => Conditions {
  const known = new WeakMap<JsonObject, Conditions>();
  return (value) => {
    const part = valueAt(value, path);
    if (!known.has(value)) known.set(value, conditionsOf(schema, isObject(part) ? part : NOTHING));
    return known.get(value) as Conditions;
  };
}

/** What an object requires of its fields counts only once the object is itself needed, or begun. */
function within(outer: Relevance, inner: Relevance, isBegun: boolean): Relevance {
  if (outer.need === 'unused') return outer;
  if (inner.need === 'optional' || inner.need === 'unused' || isBegun || outer.need === 'required') return inner;
  return outer;
}

function arranged(candidates: readonly Candidate[]): Field[] {
  const needed = candidates
    .filter(({ need }) => need === 'required' || need === 'alternative')
    .sort((a, b) => Number(a.note !== undefined) - Number(b.note !== undefined));
  const rest = candidates.filter((each) => !needed.includes(each));
  const usable = rest.filter(({ need, isMeta }) => need === 'optional' && !isMeta);
  const prominent = rest.filter(({ isProminent }) => isProminent);
  const fillers = usable.filter(({ isProminent }) => !isProminent);
  const room = UNFOLDED_ROWS - needed.length - prominent.length;
  // A fold of one or two fields would save nothing.
  const usual = new Set([
    ...prominent,
    ...(fillers.length <= room + 2 ? fillers : fillers.slice(0, Math.max(0, room))),
  ]);
  const isShort = candidates.filter(({ isMeta }) => !isMeta).length <= UNFOLDED_ROWS;
  const rank = (each: Candidate): number => (usual.has(each) ? 0 : each.isMeta ? 2 : 1);
  const ordered = [...needed, ...rest.toSorted((a, b) => rank(a) - rank(b))];
  const leaderOf = (each: Candidate): Candidate | undefined =>
    each.need === 'unused'
      ? ordered.find(({ field, need }) => need !== 'unused' && field.paths[0]?.join('.') === each.decider)
      : undefined;
  return ordered
    .filter((each) => !leaderOf(each))
    .flatMap((leader) => [leader, ...ordered.filter((each) => leaderOf(each) === leader)])
    .map((each) => ({ ...each.field, isMinor: each.isMeta || !(isShort || needed.includes(each) || usual.has(each)) }));
}
