// Lua's values as JavaScript sees them. Strings are byte strings, nil is undefined, and `ngx.null` is null.
import { isObject } from '../../src/json.ts';
import { fromBytes, toBytes } from '../http/bytes.ts';

/** A function, a coroutine or a file. */
export const OPAQUE = Symbol('opaque');
/** Stands where a table contains itself. */
export const CYCLE = Symbol('cycle');

export type LuaTable = { readonly [key: string]: LuaValue };
export type LuaValue =
  undefined | null | boolean | number | string | symbol | readonly LuaValue[] | LuaTable | MixedTable;

/** Several values that a function returns at once. */
export class Several {
  readonly values: readonly LuaValue[];

  constructor(...values: LuaValue[]) {
    this.values = values;
  }
}

/** A table with both a list and named fields, on its way into Lua. */
export class MixedTable {
  readonly entries: readonly (readonly [string | number, LuaValue])[];

  constructor(entries: MixedTable['entries']) {
    this.entries = entries;
  }
}

export type Returned = LuaValue | Several;

/** OpenResty's way to report what the caller may want to handle. */
export function failed(cause: string): Several {
  return new Several(undefined, cause);
}

/** A string argument, for which Lua takes a number too. */
export function asText(value: LuaValue, what: string): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new Error(`${what} must be a string, not ${typeName(value)}`);
}

export function asNumber(value: LuaValue, what: string): number {
  const number = typeof value === 'number' || (typeof value === 'string' && value !== '') ? Number(value) : Number.NaN;
  if (Number.isNaN(number)) throw new Error(`${what} must be a number, not ${typeName(value)}`);
  return number;
}

export function asTable(value: LuaValue, what: string): LuaTable {
  if (value === undefined || (Array.isArray(value) && value.length === 0)) return {};
  if (isObject(value)) return value as LuaTable;
  throw new Error(`${what} must be a table with named fields, not ${typeName(value)}`);
}

/** One value or a list of them, as headers and arguments are given. */
export function asList(value: LuaValue): readonly LuaValue[] {
  if (Array.isArray(value)) return value;
  return value === undefined || value === null || (isObject(value) && Object.keys(value).length === 0) ? [] : [value];
}

/** JSON from a rule, as Lua is to see it. */
export function fromJson(value: unknown): LuaValue {
  return recode(value, toBytes) as LuaValue;
}

export function toJson(value: LuaValue): unknown {
  return recode(value, fromBytes);
}

function recode(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => recode(item, change));
  if (!isObject(value)) return typeof value === 'symbol' ? undefined : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [change(key), recode(item, change)]));
}

function typeName(value: LuaValue): string {
  if (value === undefined) return 'nil';
  if (value === null) return 'ngx.null';
  if (typeof value === 'symbol') return 'a function';
  return typeof value === 'object' ? 'a table' : `a ${typeof value}`;
}
