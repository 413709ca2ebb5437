import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import formats from 'ajv-formats';
import { describeError } from '../errors.ts';
import { isIpRange } from '../ip.ts';
import { isObject, type JsonObject, valueAt } from '../json.ts';
import { explain, pathOf } from './explain.ts';
import { precompiled } from './precompiled.ts';
import { InvalidValue } from './problems.ts';
import type { Schema } from './types.ts';

export const STRICTNESS = { strict: false, strictNumbers: true, ownProperties: true } as const;

/** Lua plugins' patterns are PCRE, and have escapes such as `\-` that JavaScript's Unicode mode refuses. */
export function lenientPattern(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

type PatternReader = (pattern: string, flags: string) => { test(text: string): boolean };

function createAjv(useDefaults: boolean, patternOf: PatternReader = lenientPattern): Ajv {
  const ajv = new Ajv({
    useDefaults,
    allErrors: true,
    verbose: true,
    ...STRICTNESS,
    // Compiling the meta-schema, and optimising what V8 optimises anyway, would be a large share of start-up time.
    validateSchema: false,
    meta: false,
    logger: false,
    code: { optimize: false, regExp: Object.assign(patternOf, { code: 'patternOf' }) },
  });
  formats.default(ajv, { formats: ['uri', 'ipv4', 'ipv6', 'hostname', 'email', 'uuid', 'date-time'], keywords: false });
  return ajv.addFormat('ip-range', isIpRange);
}

const checking = createAjv(false);
const defaulting = createAjv(true);

/** Returns `value` if it fits `schema`, and throws InvalidValue otherwise. */
export function validate<T = unknown>(schema: Schema, value: unknown): T {
  return (precompiled.get(schema)?.(value) ? value : run(checking.compile(schema), value)) as T;
}

/** Like `validate`, but returns a copy with the schema's defaults filled in. */
export function withDefaults<T = unknown>(schema: Schema, value: unknown): T {
  return run(defaulting.compile(schema), structuredClone(value)) as T;
}

/** Throws if a user's schema cannot be used. */
export function checkSchema(schema: Schema): void {
  try {
    defaulting.compile(schema);
  } catch (cause) {
    throw new Error(`its schema is invalid: ${describeError(cause)}`, { cause });
  } finally {
    forgetSchema(schema);
  }
}

/** For a schema in a rule: it meets no others, and is freed with the result. That says what is wrong, without values. */
export function compileAlone(schema: Schema, patternOf: PatternReader): (value: unknown) => string | undefined {
  const ajv = createAjv(false, patternOf);
  // An asynchronous check returns a promise, which would count as a pass.
  const check = ajv.compile({ ...schema, $async: false } as Schema);
  return (value) => (check(value) ? undefined : ajv.errorsText(check.errors, { dataVar: '' }).trim());
}

/** A schema stays compiled until this. */
export function forgetSchema(schema: Schema): void {
  checking.removeSchema(schema);
  defaulting.removeSchema(schema);
}

function run(check: ValidateFunction, value: unknown): unknown {
  if (check(value)) return value;
  const errors = check.errors ?? [];
  const confused = errors.filter(isWrongEmptyContainer);
  if (confused.length === 0) throw new InvalidValue(explain(errors, value));
  // One copy, changed in place: a copy for each would take minutes over a long list.
  const repaired = structuredClone(value);
  for (const error of confused) {
    const path = pathOf(error, value);
    const holder = valueAt(repaired, path.slice(0, -1)) as JsonObject;
    holder[path.at(-1) as string] = Array.isArray(error.data) ? {} : [];
  }
  if (check(repaired)) return repaired;
  throw new InvalidValue(explain(check.errors ?? [], repaired));
}

/** Lua has one kind of table, so APISIX takes and writes `{}` and `[]` for each other. */
function isWrongEmptyContainer({ keyword, params, data, instancePath }: ErrorObject): boolean {
  if (keyword !== 'type' || instancePath === '') return false;
  if (params.type === 'array') return isObject(data) && Object.keys(data).length === 0;
  return params.type === 'object' && Array.isArray(data) && data.length === 0;
}
