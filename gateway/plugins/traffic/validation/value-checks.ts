// The keywords that hold for any value, and those of numbers and strings.
import { isList } from '../../../bodies/large-json.ts';
import { quoted } from '../../../bodies/validation-failure.ts';
import { type Check, demand, type Evaluated, spend, type Vocabulary } from './check.ts';
import { isEqual } from './equality.ts';
import { compilePattern } from './patterns.ts';

const LIMITS = [
  ['maximum', '<=', (limit: number) => (value: number) => value <= limit],
  ['minimum', '>=', (limit: number) => (value: number) => value >= limit],
  ['exclusiveMaximum', '<', (limit: number) => (value: number) => value < limit],
  ['exclusiveMinimum', '>', (limit: number) => (value: number) => value > limit],
] as const;

export const anyValueChecks: Vocabulary<unknown> = (schema, compiler) => {
  const all = (schemas: unknown): Check[] => ((schemas ?? []) as unknown[]).map(compiler.compile);
  const forbidden = schema.not !== undefined && compiler.compile(schema.not);
  return [
    schema.type !== undefined && typeCheck(schema.type as string[]),
    'const' in schema && demand((value) => isEqual(schema.const, value), 'must be equal to constant'),
    schema.enum !== undefined && enumCheck(schema.enum as unknown[]),
    typeof schema.$ref === 'string' && compiler.compile(compiler.referred(schema.$ref)),
    forbidden && demand((value) => forbidden(value) !== undefined, 'must NOT be valid'),
    schema.anyOf !== undefined && anyOfCheck(all(schema.anyOf)),
    schema.oneOf !== undefined && oneOfCheck(all(schema.oneOf)),
    ...all(schema.allOf),
    schema.if !== undefined &&
      conditionCheck(...(all([schema.if, schema.then ?? true, schema.else ?? true]) as [Check, Check, Check])),
    schema.readOnly === true && (() => 'it is read-only, and must not be sent'),
  ];
};

export const numberChecks: Vocabulary<number> = (schema, compiler) => [
  ...LIMITS.map(([keyword, sign, test]) => {
    const limit = schema[keyword];
    return typeof limit === 'number' && demand(test(limit), `must be ${sign} ${limit}`);
  }),
  formatCheck(schema, compiler),
  typeof schema.multipleOf === 'number' &&
    demand(isMultiple.bind(undefined, schema.multipleOf), `must be a multiple of ${schema.multipleOf}`),
];

export const stringChecks: Vocabulary<string> = (schema, compiler) => {
  const { maxLength: most, minLength: least, pattern: source } = schema;
  const pattern = typeof source === 'string' && compilePattern(source);
  return [
    typeof most === 'number' &&
      ((text) =>
        text.length <= most || lengthOf(text) <= most
          ? undefined
          : `string too long, expected at most ${most}, got ${lengthOf(text)}`),
    typeof least === 'number' &&
      ((text) =>
        text.length >= 2 * least || lengthOf(text) >= least
          ? undefined
          : `string too short, expected at least ${least}, got ${lengthOf(text)}`),
    pattern &&
      ((text) =>
        pattern.test(text)
          ? undefined
          : `failed to match pattern "${source}"${compiler.showsValues ? ` with ${quoted(text)}` : ''}`),
    formatCheck(schema, compiler),
  ];
};

function formatCheck(...[{ format }, compiler]: Parameters<Vocabulary<unknown>>): Check | false {
  const fits = typeof format === 'string' && compiler.format(format);
  return fits ? demand(fits, `must match format "${format}"`) : false;
}

function typeOf(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  if (value === null) return 'null';
  return isList(value) ? 'array' : 'object';
}

function typeCheck(types: readonly string[]): Check {
  const expected = `wrong type: expected ${types.join(' or ')}, got `;
  const fitsNumber = types.includes('number')
    ? Number.isFinite
    : types.includes('integer')
      ? Number.isInteger
      : undefined;
  return (value) => {
    const fits = typeof value === 'number' ? fitsNumber?.(value) : types.includes(typeOf(value));
    return fits ? undefined : expected + typeOf(value);
  };
}

function enumCheck(values: readonly unknown[]): Check {
  const scalars = new Set(values);
  const others = values.filter((value) => typeof value === 'object');
  const fits = (value: unknown): boolean => scalars.has(value) || others.some((other) => isEqual(other, value));
  return demand(fits, 'matches none of the enum values');
}

/** A branch that fails has evaluated nothing. */
function passes(branch: Check, value: unknown, evaluated: Evaluated | undefined): boolean {
  const before = evaluated?.length ?? 0;
  if (branch(value, evaluated) === undefined) return true;
  if (evaluated) evaluated.length = before;
  return false;
}

function anyOfCheck(branches: readonly Check[]): Check {
  return (value, evaluated) => {
    let fits = false;
    // Each branch that passes adds to what is evaluated.
    for (const branch of branches) if (!fits || evaluated) fits = passes(branch, value, evaluated) || fits;
    return fits ? undefined : 'must match a schema in anyOf';
  };
}

function oneOfCheck(branches: readonly Check[]): Check {
  return (value, evaluated) => {
    let count = 0;
    for (const branch of branches) if (count < 2 && passes(branch, value, evaluated)) count++;
    return count === 1 ? undefined : 'must match exactly one schema in oneOf';
  };
}

function conditionCheck(condition: Check, ifSo: Check, ifNot: Check): Check {
  return (value, evaluated) => (passes(condition, value, evaluated) ? ifSo : ifNot)(value, evaluated);
}

/** In characters, of which some take two places. */
function lengthOf(text: string): number {
  spend(text.length >> 4);
  let length = 0;
  for (let at = 0; at < text.length; length++) at += (text.codePointAt(at) as number) > 0xffff ? 2 : 1;
  return length;
}

/** 19.99 is a multiple of 0.01, though doubles say otherwise. */
function isMultiple(step: number, value: number): boolean {
  if (Number.isInteger(step)) return value % step === 0;
  const steps = value / step;
  return Math.abs(steps - Math.round(steps)) <= Math.abs(steps) * 4 * Number.EPSILON;
}
