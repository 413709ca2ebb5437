// Which fields of an object apply and which are needed, by its schema's conditions and the values that it has so far.
import { isObject, type JsonObject, valueAt } from '../../src/json.ts';
import { withPlainDefaults } from '../../src/schema/defaults.ts';
import { problemsByServedSchema } from '../../src/schema/served-schema.ts';
import type { Schema } from '../../src/schema/types.ts';
import type { Relevance } from './field.ts';

export interface Conditions {
  /** A field that is not here is optional. */
  readonly relevance: ReadonlyMap<string, Relevance>;
  /** For a field that applies only under a condition, the field that the condition tests. */
  readonly deciders: ReadonlyMap<string, string>;
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const requiredBy = (schema: unknown): string[] => listOf(valueAt(schema, ['required'])).map(String);
const entriesOf = (value: unknown): [string, unknown][] => (isObject(value) ? Object.entries(value) : []);

/** The values that a branch allows, for each field that it pins down. */
function pinnedBy(branch: Schema): [string, unknown[]][] {
  return entriesOf(branch.properties).flatMap(([name, field]): [string, unknown[]][] => {
    if (!isObject(field)) return [];
    return 'const' in field ? [[name, [field.const]]] : Array.isArray(field.enum) ? [[name, field.enum]] : [];
  });
}

/**
 * A field belongs to a conditional branch if it is declared only there, as APISIX does, or if the branch lists it as
 * `true`, as gw does. A branch that merely narrows a field does not own it.
 */
export function conditionsOf(root: Schema, given: JsonObject): Conditions {
  const value = withPlainDefaults(root, given) as JsonObject;
  const isGiven = (name: string): boolean => valueAt(given, [name]) !== undefined;
  const [needs, excluded] = [new Map<string, Relevance>(), new Map<string, string>()];
  const [deciders, used] = [new Map<string, string>(), new Set<string>()];

  function visit(branch: unknown, isActive: boolean, decider?: string): void {
    if (!isObject(branch)) return;
    for (const [name, field] of entriesOf(branch.properties)) {
      const isOwned = field === true || valueAt(root.properties, [name]) === undefined;
      if (decider === undefined || name === decider || !isOwned) continue;
      deciders.set(name, deciders.get(name) ?? decider);
      if (isActive) used.add(name);
    }
    if (isActive) takeDemands(branch);
    for (const part of listOf(branch.allOf)) visit(part, isActive, decider);
    if (isObject(branch.if)) {
      const holds = problemsByServedSchema(branch.if, value).length === 0;
      const tested = [...Object.keys(branch.if.properties ?? {}), ...requiredBy(branch.if)][0] ?? decider;
      visit(branch.then, isActive && holds, tested);
      visit(branch.else, isActive && !holds, tested);
    }
    for (const [name, demand] of entriesOf(branch.dependencies))
      visit(Array.isArray(demand) ? { required: demand } : demand, isActive && value[name] !== undefined, name);
    visitChoice(listOf(branch.oneOf).filter(isObject), isActive, decider, true);
    visitChoice(listOf(branch.anyOf).filter(isObject), isActive, decider, false);
  }

  function takeDemands(branch: Schema): void {
    for (const name of requiredBy(branch)) needs.set(name, { need: 'required' });
    const forbidden = requiredBy(branch.not);
    const missing = forbidden.filter((name) => !isGiven(name));
    if (missing.length === 1) excluded.set(missing[0] as string, 'Not allowed with the other settings.');
  }

  function visitChoice(branches: Schema[], isActive: boolean, decider: string | undefined, isExclusive: boolean): void {
    const viable = branches.filter((branch) =>
      pinnedBy(branch).every(([name, allowed]) => value[name] === undefined || allowed.includes(value[name])),
    );
    const shared = requiredBy(viable[0]).filter((name) => viable.every((each) => requiredBy(each).includes(name)));
    const ownOf = (branch: Schema): string[] => requiredBy(branch).filter((name) => !shared.includes(name));
    const begun = viable.filter((branch) => ownOf(branch).some(isGiven));
    const chosen = viable.length === 1 ? viable[0] : (begun.find((each) => ownOf(each).every(isGiven)) ?? begun[0]);
    for (const branch of branches) {
      const isOpen = isActive && viable.includes(branch);
      // The fields of a branch that may yet be chosen show, and it demands nothing.
      const part = branch === chosen ? branch : { properties: branch.properties };
      visit(part, isOpen, pinnedBy(branch)[0]?.[0] ?? decider);
    }
    if (!isActive) return;
    for (const name of shared) needs.set(name, { need: 'required' });
    if (chosen) {
      const rivals = isExclusive ? viable.flatMap(ownOf).filter((name) => !ownOf(chosen).includes(name)) : [];
      for (const name of rivals) excluded.set(name, `Not allowed with ${ownOf(chosen).join(' and ')}.`);
    } else if (viable.every((branch) => ownOf(branch).length > 0)) {
      const first = ownOf(viable[0] ?? {});
      const note = `${isExclusive ? 'instead of' : 'with or instead of'} ${first.join(' and ')}`;
      for (const name of viable.flatMap(ownOf))
        if (!needs.has(name)) needs.set(name, { need: 'alternative', note: first.includes(name) ? undefined : note });
    }
  }

  visit(root, true);
  for (const [name, decider] of deciders) if (!used.has(name)) excluded.set(name, whyUnused(root, decider, value));
  for (const [name, note] of excluded)
    if (needs.get(name)?.need !== 'required') needs.set(name, { need: 'unused', note });
  return { relevance: needs, deciders };
}

/** Only a value that is one of a few choices is quoted: any other may be a secret. */
function whyUnused(root: Schema, decider: string, value: JsonObject): string {
  const field = valueAt(root.properties, [decider]) as Schema | undefined;
  if (value[decider] === undefined) return `Not used without ${decider}.`;
  const isChoice = field?.type === 'boolean' || listOf(field?.enum).includes(value[decider]);
  return isChoice ? `Not used while ${decider} is ${value[decider]}.` : `Not used with this ${decider}.`;
}
