// Why a value does not fit. Clients of APISIX know this wording.
import type { ErrorObject } from 'ajv';
import { valueAt } from '../../../../src/json.ts';
import { pointerSteps } from '../../../../src/openapi/structure.ts';
import { LAZY_REF } from './keywords.ts';
import { quoted } from './misfit.ts';

export function describeFailure(errors: readonly ErrorObject[], root: unknown, showsValues: boolean): string {
  // The last is the outermost: those before it are the branches that it tried.
  const error = errors.findLast(({ keyword }) => keyword !== 'if');
  if (!error) return 'it does not fit the schema';
  let value = root;
  let way = '';
  for (const step of pointerSteps(error.instancePath)) {
    way += Array.isArray(value)
      ? `failed to validate item ${Number(step) + 1}: `
      : `property ${quoted(step)} validation failed: `;
    value = valueAt(value, [step]);
  }
  if (error.keyword === LAZY_REF) return way + describeFailure(error.params.errors, value, showsValues);
  return way + describe(error, showsValues);
}

function describe({ keyword, params, schema, data, message }: ErrorObject, showsValues: boolean): string {
  switch (keyword) {
    case 'required':
      return `property ${quoted(params.missingProperty)} is required`;
    case 'type':
      return `wrong type: expected ${[schema].flat().join(' or ')}, got ${typeOf(data)}`;
    case 'enum':
      return 'matches none of the enum values';
    case 'pattern':
      return `failed to match pattern "${schema}"${showsValues ? ` with ${quoted(String(data))}` : ''}`;
    case 'additionalProperties':
    case 'unevaluatedProperties':
      return `additional properties forbidden, found ${quoted(params.additionalProperty ?? params.unevaluatedProperty)}`;
    case 'minLength':
      return `string too short, expected at least ${schema}, got ${[...String(data)].length}`;
    case 'maxLength':
      return `string too long, expected at most ${schema}`;
    case 'uniqueItems':
      return 'expected unique items';
    case 'multipleOf':
      return `must be a multiple of ${schema}`;
    case 'readOnly':
      return 'it is read-only, and must not be sent';
    case 'false schema':
      return 'no value is allowed here';
    default:
      return message ?? `does not meet ${keyword}`;
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}
