// The keywords of lists.
import { chunksOf, type JsonList, sizeOf } from '../../../bodies/large-json.ts';
import { type Check, demand, type Evaluated, sizeChecks, spend, type Vocabulary } from './check.ts';
import { hasUniqueItems } from './equality.ts';
import { CONTAINS_ONLY } from './keywords.ts';

const everything = (): boolean => true;

export const listChecks: Vocabulary<JsonList> = (schema, { compile }) => {
  const { items, contains, unevaluatedItems } = schema;
  const prefix = ((schema.prefixItems ?? []) as unknown[]).map(compile);
  const isClosed = items === false && prefix.length > 0;
  return [
    ...sizeChecks<JsonList>(schema.maxItems, schema.minItems, 'items', sizeOf),
    ...sizeChecks<JsonList>(isClosed && prefix.length, undefined, 'items', sizeOf),
    (prefix.length > 0 || items !== undefined) && itemsCheck(prefix, items === undefined ? undefined : compile(items)),
    contains !== undefined &&
      containsCheck(compile(contains), Number(schema.minContains ?? 1), schema.maxContains, !schema[CONTAINS_ONLY]),
    schema.uniqueItems === true && demand(hasUniqueItems, 'expected unique items'),
    unevaluatedItems !== undefined && unevaluatedCheck(compile(unevaluatedItems)),
  ];
};

/** Checks the first `count` items. */
function checkItems(list: JsonList, count: number, check: (item: unknown, index: number) => string | undefined) {
  let index = 0;
  for (const chunk of chunksOf(list)) {
    for (let at = 0; at < chunk.length; at++, index++) {
      if (index === count) return undefined;
      const reason = check(chunk[at], index);
      if (reason !== undefined) return `failed to validate item ${index + 1}: ${reason}`;
    }
  }
  return undefined;
}

function itemsCheck(prefix: readonly Check[], rest: Check | undefined): Check<JsonList> {
  const check = (item: unknown, index: number) => (index < prefix.length ? prefix[index] : rest)?.(item);
  const covers: Evaluated[number] = rest ? everything : (index) => Number(index) < prefix.length;
  return (list, evaluated) => {
    evaluated?.push(covers);
    return checkItems(list, rest ? -1 : prefix.length, check);
  };
}

function containsCheck(check: Check, least: number, most: unknown, evaluates: boolean): Check<JsonList> {
  const hasMost = typeof most === 'number';
  const reason = `must contain at least ${least}${hasMost ? ` and no more than ${most}` : ''} valid item(s)`;
  const covers: Evaluated[number] = (_, item) => check(item) === undefined;
  return (list, evaluated) => {
    if (evaluates) evaluated?.push(covers);
    let count = 0;
    for (const chunk of chunksOf(list)) {
      for (const item of chunk) {
        if (check(item) === undefined) count++;
        if (hasMost ? count > most : count >= least) return hasMost ? reason : undefined;
      }
    }
    return count >= least ? undefined : reason;
  };
}

function unevaluatedCheck(check: Check): Check<JsonList> {
  return (list, evaluated = []) => {
    if (evaluated.includes(everything)) return undefined;
    const reason = checkItems(list, -1, (item, index) => {
      spend(evaluated.length);
      return evaluated.some((covers) => covers(index, item)) ? undefined : check(item);
    });
    evaluated.push(everything);
    return reason;
  };
}
