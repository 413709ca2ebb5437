// The keywords of objects. Only an object's own names count, so `__proto__` is a name like any other.
import type { JsonObject } from '../../../../src/json.ts';
import { chunksOf, type JsonMap, LargeJson, sizeOf } from '../../../bodies/large-json.ts';
import { quoted } from '../../../bodies/validation-failure.ts';
import { type Check, type Compiler, type Evaluated, sizeChecks, spend, type Vocabulary } from './check.ts';
import { compilePattern } from './patterns.ts';

type MemberCheck = (name: string, value: unknown) => string | undefined;

const everything = (): boolean => true;
const entriesOf = (map: unknown): [string, unknown][] => Object.entries(map ?? {});
const inProperty = (name: string, reason: string | undefined): string | undefined =>
  reason === undefined ? undefined : `property ${quoted(name)} validation failed: ${reason}`;

export const objectChecks: Vocabulary<JsonMap> = (schema, compiler) => {
  const { propertyNames, unevaluatedProperties } = schema;
  const dependencies = [schema.dependencies, schema.dependentRequired, schema.dependentSchemas].flatMap(entriesOf);
  return [
    ...sizeChecks(schema.maxProperties, schema.minProperties, 'properties', countMembers),
    schema.required !== undefined && requiredCheck(schema.required as string[]),
    propertyNames !== undefined && namesCheck(compiler.compile(propertyNames)),
    (schema.properties ?? schema.patternProperties ?? schema.additionalProperties) !== undefined &&
      propertiesCheck(schema, compiler),
    dependencies.length > 0 && dependenciesCheck(dependencies, compiler),
    unevaluatedProperties !== undefined && unevaluatedCheck(otherMemberCheck(unevaluatedProperties, compiler)),
  ];
};

function countMembers(object: JsonMap): number {
  const size = sizeOf(object);
  spend(size);
  return size;
}

/** An object that has the same ones of `names`, found in one pass if it is large. */
function presenceOf(object: JsonMap, names: readonly string[]): JsonObject {
  spend(names.length);
  if (!(object instanceof LargeJson)) return object;
  const found: JsonObject = Object.create(null);
  for (const chunk of chunksOf(object as JsonMap))
    for (const name of names) if (Object.hasOwn(chunk, name)) found[name] = true;
  return found;
}

function checkMembers(chunk: JsonObject, check: MemberCheck): string | undefined {
  const names = Object.keys(chunk);
  spend(names.length);
  for (const name of names) {
    const reason = check(name, chunk[name]);
    if (reason !== undefined) return reason;
  }
  return undefined;
}

function checkChunks(object: JsonMap, check: (chunk: JsonObject) => string | undefined): string | undefined {
  if (!(object instanceof LargeJson)) return check(object);
  for (const chunk of chunksOf(object as JsonMap)) {
    const reason = check(chunk);
    if (reason !== undefined) return reason;
  }
  return undefined;
}

function requiredCheck(names: readonly string[]): Check<JsonMap> {
  const reasons = names.map((name) => `property ${quoted(name)} is required`);
  return (object) => {
    const present = presenceOf(object, names);
    for (let index = 0; index < names.length; index++)
      if (!Object.hasOwn(present, names[index] as string)) return reasons[index];
    return undefined;
  };
}

function namesCheck(check: Check): Check<JsonMap> {
  const checkName: MemberCheck = (name) => check(name) && 'property name must be valid';
  return (object) => checkChunks(object, (chunk) => checkMembers(chunk, checkName));
}

function otherMemberCheck(schema: unknown, { compile }: Compiler): MemberCheck {
  if (schema === false) return (name) => `additional properties forbidden, found ${quoted(name)}`;
  const check = compile(schema);
  return (name, value) => inProperty(name, check(value));
}

function propertiesCheck(schema: JsonObject, compiler: Compiler): Check<JsonMap> {
  const named = entriesOf(schema.properties).map(([name, inner]) => ({ name, check: compiler.compile(inner) }));
  const names = new Set(named.map(({ name }) => name));
  const patterned = entriesOf(schema.patternProperties).map(([source, inner]) => ({
    pattern: compilePattern(source),
    check: compiler.compile(inner),
  }));
  const isDescribed = (name: string): boolean => names.has(name) || patterned.some(({ pattern }) => pattern.test(name));
  const other = schema.additionalProperties !== undefined && otherMemberCheck(schema.additionalProperties, compiler);
  const checkOther: MemberCheck | false =
    other && ((name, value) => (isDescribed(name) ? undefined : other(name, value)));
  const checkPatterned: MemberCheck = (name, value) => {
    for (const { pattern, check } of patterned) {
      const reason = pattern.test(name) ? check(value) : undefined;
      if (reason !== undefined) return inProperty(name, reason);
    }
    return undefined;
  };
  const checkNamed = (chunk: JsonObject): string | undefined => {
    spend(named.length);
    for (const { name, check } of named) {
      const reason = Object.hasOwn(chunk, name) ? check(chunk[name]) : undefined;
      if (reason !== undefined) return inProperty(name, reason);
    }
    return undefined;
  };
  const checkChunk = (chunk: JsonObject): string | undefined =>
    (checkOther ? checkMembers(chunk, checkOther) : undefined) ??
    checkNamed(chunk) ??
    (patterned.length > 0 ? checkMembers(chunk, checkPatterned) : undefined);
  const covers: Evaluated[number] = other ? everything : (name) => isDescribed(String(name));
  return (object, evaluated) => {
    evaluated?.push(covers);
    return checkChunks(object, checkChunk);
  };
}

function dependenciesCheck(dependencies: readonly [string, unknown][], { compile }: Compiler): Check<JsonMap> {
  const names = dependencies.flatMap(([name, needs]) => [name, ...(Array.isArray(needs) ? needs : [])]);
  const rules = dependencies.map(([name, needs]) => ({ name, needs: Array.isArray(needs) ? needs : compile(needs) }));
  return (object, evaluated) => {
    const present = presenceOf(object, names);
    for (const { name, needs } of rules) {
      if (!Object.hasOwn(present, name)) continue;
      if (!Array.isArray(needs)) {
        const reason = needs(object, evaluated);
        if (reason !== undefined) return reason;
      } else if (!needs.every((needed) => Object.hasOwn(present, needed)))
        return `must have ${needs.length === 1 ? 'property' : 'properties'} ${needs.join(', ')} when property ${name} is present`;
    }
    return undefined;
  };
}

function unevaluatedCheck(check: MemberCheck): Check<JsonMap> {
  return (object, evaluated = []) => {
    if (evaluated.includes(everything)) return undefined;
    const checkLeft: MemberCheck = (name, value) => {
      spend(evaluated.length);
      return evaluated.some((covers) => covers(name, value)) ? undefined : check(name, value);
    };
    const reason = checkChunks(object, (chunk) => checkMembers(chunk, checkLeft));
    evaluated.push(everything);
    return reason;
  };
}
