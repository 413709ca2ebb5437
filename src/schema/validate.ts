import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import formats from 'ajv-formats';
import { isIpRange } from '../ip.ts';
import { isObject, withValueAt } from '../json.ts';
import { explain, pathOf } from './explain.ts';
import { InvalidValue } from './problems.ts';
import type { Schema } from './types.ts';

function createAjv(useDefaults: boolean): Ajv {
  const ajv = new Ajv({
    useDefaults,
    allErrors: true,
    verbose: true,
    strict: false,
    strictNumbers: true,
    ownProperties: true,
    // Compiling the meta-schema would be a large share of start-up time.
    validateSchema: false,
    meta: false,
  });
  formats.default(ajv, { formats: ['uri'], keywords: false });
  return ajv.addFormat('ip-range', isIpRange);
}

const checking = createAjv(false);
const defaulting = createAjv(true);

/** Returns `value` if it fits `schema`, and throws InvalidValue otherwise. */
export function validate<T = unknown>(schema: Schema, value: unknown): T {
  return run(checking.compile(schema), value) as T;
}

/** Like `validate`, but returns a copy with the schema's defaults filled in. */
export function withDefaults<T = unknown>(schema: Schema, value: unknown): T {
  return run(defaulting.compile(schema), structuredClone(value)) as T;
}

function run(check: ValidateFunction, value: unknown): unknown {
  if (check(value)) return value;
  const errors = check.errors ?? [];
  const confused = errors.filter(isWrongEmptyContainer);
  if (confused.length === 0) throw new InvalidValue(explain(errors, value));
  let repaired: unknown = value;
  for (const error of confused) {
    repaired = withValueAt(repaired, pathOf(error, value), Array.isArray(error.data) ? {} : []);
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
