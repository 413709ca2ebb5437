import { createRequire } from 'node:module';
import type { JSONPathQuery, JSONValue } from 'json-p3';
import { type JsonObject, tryParseJson, valueAt } from '../../../../src/json.ts';
import { fromBytes, inField, toBytes } from '../../api.ts';
import type { Rule } from './rules.ts';

export type JsonRule = Rule & { readonly query: JSONPathQuery };

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const REMOVED = Symbol('removed');

export function compileJsonRule(rule: Rule): JsonRule {
  const { compile } = createRequire(import.meta.url)('json-p3') as typeof import('json-p3');
  const path = rule.name.startsWith('$') ? rule.name : `$.${rule.name}`;
  return { ...rule, query: inField(['name'], () => compile(path)) };
}

/** Nothing for text that is not JSON. */
export function maskJson(text: string, rules: readonly JsonRule[]): string | undefined {
  const parsed = tryParseJson(text);
  if (parsed === undefined) return undefined;
  const top = { body: /\d{16}/.test(text) ? JSON.parse(withLongIntegersQuoted(text)) : parsed };
  for (const { query, change } of rules) {
    const shortened = new Set<unknown[]>();
    // All are found before any is changed, and each is changed once.
    const places = new Map(
      query.query(top.body as JSONValue).nodes.map(({ location }) => [JSON.stringify(location), location]),
    );
    for (const location of places.values()) {
      const path = ['body', ...location];
      const key = path.pop() as string | number;
      const holder = valueAt(top, path) as JsonObject | undefined;
      const value = valueAt(holder, [key]);
      if (!holder || value === undefined) continue;
      if (change) holder[key] = changed(value, change);
      else if (Array.isArray(holder)) shortened.add(holder.fill(REMOVED, Number(key), Number(key) + 1));
      else delete holder[key];
    }
    for (const list of shortened) compact(list);
  }
  return JSON.stringify(top.body) ?? '';
}

/** A number would lose the last digits of a card or an id. */
function withLongIntegersQuoted(json: string): string {
  const isLong = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return json.replace(STRING_OR_NUMBER, (token) => (isLong(token) ? `"${token}"` : token));
}

/** What is not a string is changed as its JSON text, and keeps its type only if that changes nothing. */
function changed(value: unknown, change: (bytes: string) => string): unknown {
  const bytes = toBytes(typeof value === 'string' ? value : JSON.stringify(value));
  const masked = change(bytes);
  return masked === bytes ? value : fromBytes(masked);
}

function compact(list: unknown[]): void {
  let length = 0;
  for (const item of list) if (item !== REMOVED) list[length++] = item;
  list.length = length;
}
