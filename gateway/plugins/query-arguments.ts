import { oneOrMany } from '../../src/grouping.ts';
import type { JsonObject } from '../../src/json.ts';
import { decodeArgument, fromBytes } from './api.ts';

/** A query as APISIX shows it in JSON: a repeated argument is a list, and one without `=` is `true`. */
export function queryArguments(query: string): JsonObject {
  return oneOrMany(query.split('&').filter(Boolean).map(argumentOf));
}

function argumentOf(pair: string): readonly [name: string, value: string | true] {
  const decode = (part: string): string => fromBytes(decodeArgument(part));
  const equals = pair.indexOf('=');
  return equals < 0 ? [decode(pair), true] : [decode(pair.slice(0, equals)), decode(pair.slice(equals + 1))];
}
