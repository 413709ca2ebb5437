// Reads a batch. Clients match on APISIX's wording of what is wrong with one, so it is kept.
import { isObject, type JsonObject, tryParseJson } from '../../../../src/json.ts';
import { METHODS } from '../../../../src/resources/schemas/common.ts';

export interface Item {
  readonly path: string;
  readonly method?: string;
  readonly version?: number;
  readonly query?: JsonObject;
  readonly headers?: JsonObject;
  readonly body?: string;
}

export interface Batch extends Pick<Item, 'query' | 'headers'> {
  readonly timeout?: number;
  readonly pipeline: readonly Item[];
}

/** Gives what is wrong, if anything is. */
type Check = (value: unknown) => string | undefined;

const MOST_QUOTED = 1024;

const typeOf = (value: unknown): string => (typeof value === 'object' ? (value ? 'table' : 'null') : typeof value);
const ofType =
  (name: string, fits: (value: unknown) => boolean, more?: Check): Check =>
  (value) =>
    fits(value) ? more?.(value) : `wrong type: expected ${name}, got ${typeOf(value)}`;
const among =
  (allowed: readonly unknown[]): Check =>
  (value) =>
    allowed.includes(value) ? undefined : 'matches none of the enum values';

const isText = (value: unknown): boolean => typeof value === 'string';
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0;
const map = ofType('object', (value) => isObject(value) || isEmptyList(value));

function fields(checks: Readonly<Record<string, Check>>, value: unknown): string | undefined {
  for (const [name, check] of Object.entries(checks)) {
    const field = (value as JsonObject)[name];
    const problem = field === undefined ? undefined : check(field);
    if (problem) return `property "${name}" validation failed: ${problem}`;
  }
  return undefined;
}

const ITEM_FIELDS: Readonly<Record<string, Check>> = {
  version: among([1, 1.1]),
  method: among(METHODS),
  path: ofType('string', isText, (path) => (path === '' ? 'string too short, expected at least 1, got 0' : undefined)),
  query: map,
  headers: map,
  body: ofType('string', isText),
  ssl_verify: ofType('boolean', (value) => typeof value === 'boolean'),
};

const item = ofType('object', isObject, (value) => {
  const unknown = Object.keys(value as JsonObject).find((name) => !Object.hasOwn(ITEM_FIELDS, name));
  if (unknown !== undefined) return `additional properties forbidden, found ${unknown}`;
  return 'path' in (value as JsonObject) ? fields(ITEM_FIELDS, value) : 'property "path" is required';
});

function pipeline(items: unknown): string | undefined {
  if (isEmptyList(items)) return 'expect array to have at least 1 items';
  for (const [index, each] of (items as unknown[]).entries()) {
    const problem = item(each);
    if (problem) return `failed to validate item ${index + 1}: ${problem}`;
  }
  return undefined;
}

const BATCH_FIELDS: Readonly<Record<string, Check>> = {
  query: map,
  headers: map,
  timeout: ofType('integer', Number.isInteger, (ms) =>
    Number(ms) < 1 ? `expected ${ms} to be at least 1` : undefined,
  ),
  pipeline: ofType('array', Array.isArray, pipeline),
};

const batch = ofType('object', isObject, (value) =>
  'pipeline' in (value as JsonObject)
    ? fields(BATCH_FIELDS, value)
    : 'object matches none of the required: ["pipeline"]',
);

/** A string is the reason for a 400. */
export function readBatch(text: string, maxItems: number): Batch | string {
  if (text === '') return 'no request body, you should give at least one pipeline setting';
  const value = tryParseJson(text);
  if (value === undefined) {
    const start = text.search(/\S|$/);
    const why = /[[{"]/.test(text.charAt(start))
      ? 'it is not valid JSON'
      : `Expected value but found invalid token at character ${start + 1}`;
    return `invalid request body: ${text.slice(0, MOST_QUOTED)}, err: ${why}`;
  }
  const problem = batch(value);
  if (problem) return `bad request body: ${problem}`;
  const { length } = (value as Batch).pipeline;
  return length > maxItems
    ? `too many pipeline requests, ${length} exceeds the maximum of ${maxItems}`
    : (value as Batch);
}
