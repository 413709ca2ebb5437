// Turns ajv's errors into sentences that name the cause and the fix. Values are not quoted: they may be secrets.
import type { ErrorObject } from 'ajv';
import { isObject, type Path, valueAt } from '../json.ts';
import { pointerSteps } from '../openapi/structure.ts';
import { closest, didYouMean } from '../text/suggest.ts';
import { formatProblem, MOST_PROBLEMS } from './problems.ts';
import type { Problem, Schema } from './types.ts';

const TYPE_NAMES: Readonly<Record<string, string>> = {
  array: 'a list',
  boolean: 'true or false',
  integer: 'a whole number',
  null: 'null',
  number: 'a number',
  object: 'an object',
  string: 'a string',
};
const COMPARISONS: Readonly<Record<string, string>> = {
  '>=': 'at least',
  '>': 'greater than',
  '<=': 'at most',
  '<': 'less than',
};

export function explain(errors: readonly ErrorObject[], root: unknown): Problem[] {
  const problems: Problem[] = [];
  for (const error of errors) {
    if (isDetail(error)) continue;
    const { field, message } = describe(error);
    const path = [...pathOf(error, root), ...(field === undefined ? [] : [field])];
    if (problems.push({ path, message }) === MOST_PROBLEMS) break;
  }
  return [...new Map(problems.map((problem) => [formatProblem(problem), problem])).values()];
}

export function pathOf({ instancePath }: ErrorObject, root: unknown): Path {
  const path: (string | number)[] = [];
  for (const key of pointerSteps(instancePath)) {
    path.push(Array.isArray(valueAt(root, path)) ? Number(key) : key);
  }
  return path;
}

/** Whether another error says the same in a better way. */
function isDetail({ keyword, schemaPath }: ErrorObject): boolean {
  return keyword === 'if' || keyword === 'propertyNames' || /\/(oneOf|anyOf)\/\d+\//.test(schemaPath);
}

function describe(error: ErrorObject): { field?: string; message: string } {
  const { keyword, params, data, propertyName } = error;
  const schema = (error.parentSchema ?? {}) as Schema;
  switch (keyword) {
    case 'required':
      return { field: params.missingProperty, message: `is required${slipFor([params.missingProperty], error)}` };
    case 'dependencies':
      return { field: params.missingProperty, message: `is required with \`${params.property}\`` };
    case 'additionalProperties': {
      const known = Object.keys(schema.properties ?? {});
      const hint = didYouMean(params.additionalProperty, known) || ` (the fields are ${known.join(', ')})`;
      return { field: params.additionalProperty, message: `is not a known field${hint}` };
    }
    case 'enum': {
      const hint = typeof data === 'string' ? didYouMean(data, params.allowedValues.map(String)) : '';
      return { message: `must be one of ${params.allowedValues.join(', ')}${hint}` };
    }
    case 'oneOf':
    case 'anyOf':
      return { message: describeChoice(error) };
    case 'not':
      return { message: `cannot have both ${quoteAll((error.schema as Schema).required ?? [])}; keep one` };
    default:
      return { field: propertyName, message: describeValue(error, schema) };
  }
}

function describeValue({ keyword, params, data, message }: ErrorObject, schema: Schema): string {
  switch (keyword) {
    case 'type':
      return describeType([params.type].flat(), data);
    case 'minimum':
    case 'maximum':
    case 'exclusiveMinimum':
    case 'exclusiveMaximum':
      return `must be ${COMPARISONS[params.comparison]} ${params.limit}`;
    case 'minLength':
    case 'minItems':
    case 'minProperties':
      if (params.limit === 1) return 'must not be empty';
      return `must have at least ${params.limit} ${keyword === 'minLength' ? 'characters' : 'entries'}`;
    case 'maxLength':
      return `must have at most ${params.limit} characters`;
    case 'uniqueItems':
      return `has the same entry at ${Math.min(params.i, params.j)} and ${Math.max(params.i, params.j)}; remove one`;
    default:
      return schema.expected ? `must be ${schema.expected}` : (message ?? 'is not valid');
  }
}

function describeType(wanted: readonly string[], data: unknown): string {
  const actual = data === null ? 'null' : Array.isArray(data) ? 'array' : typeof data;
  let fix = '';
  if (wanted.includes('array') && actual === 'string') fix = '; put it in [ ]';
  else if (wanted.includes('string') && (actual === 'number' || actual === 'boolean')) fix = '; put it in quotes';
  else if (typeof data === 'string' && /^(true|false|-?[\d.]+)$/.test(data)) fix = '; remove the quotes';
  const got = actual === 'boolean' || (actual === 'number' && wanted.includes('integer')) ? data : TYPE_NAMES[actual];
  return `must be ${wanted.map((type) => TYPE_NAMES[type]).join(' or ')}, not ${got}${fix}`;
}

/** gw's schemas use `oneOf` and `anyOf` to choose between sets of required fields. */
function describeChoice(error: ErrorObject): string {
  const branches = (error.schema as Schema[]).map((branch) => branch.required ?? []);
  if (branches.some((fields) => fields.length === 0)) return 'has none of the allowed forms';
  const choices = branches.map(quoteAll).join(', or ');
  if (error.params.passingSchemas) return `takes either ${choices}, but not both`;
  return `needs ${choices}${slipFor(branches.flat(), error)}`;
}

/** Points at a field that looks like a misspelling of a missing one. */
function slipFor(wanted: readonly string[], { data, parentSchema }: ErrorObject): string {
  if (!isObject(data)) return '';
  const known = (parentSchema as Schema | undefined)?.properties ?? {};
  const missing = wanted.filter((name) => !Object.hasOwn(data, name));
  for (const typed of Object.keys(data).slice(0, MOST_PROBLEMS)) {
    const meant = Object.hasOwn(known, typed) || wanted.includes(typed) ? undefined : closest(typed, missing);
    if (meant !== undefined) return ` (found \`${typed}\`; did you mean \`${meant}\`?)`;
  }
  return '';
}

function quoteAll(fields: readonly string[]): string {
  return fields.map((field) => `\`${field}\``).join(' and ');
}
