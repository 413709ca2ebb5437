// A list or an object that stays as bytes, and is parsed a part at a time. Whole, `[{},{},…]` takes twenty times its size.
import { isObject, type JsonObject } from '../../src/json.ts';
import type { Encoding } from './media-type.ts';

/** Some items or members in a row, or one that is large by itself. */
export interface Segment {
  readonly start: number;
  readonly end: number;
  /** For one that is large: where its name ends and its value starts, and that value once it is known. */
  readonly single?: { readonly nameEnd: number; readonly start: number; value: unknown };
}

export interface JsonBytes {
  readonly bytes: Buffer;
  readonly encoding: Encoding;
}

export function parseRange({ bytes, encoding }: JsonBytes, start: number, end: number): unknown {
  const range = bytes.subarray(start, end);
  // A long string needs no second copy, unless it has escapes.
  if (range[0] === 0x22 && range.at(-1) === 0x22 && !range.includes(0x5c))
    return range.toString(encoding, 1, range.length - 1);
  return JSON.parse(range.toString(encoding));
}

export class LargeJson {
  readonly isList: boolean;
  readonly size: number;
  readonly segments: readonly Segment[];
  readonly #source: JsonBytes;

  constructor(source: JsonBytes, isList: boolean, size: number, segments: readonly Segment[]) {
    this.#source = source;
    this.isList = isList;
    this.size = size;
    this.segments = segments;
  }

  /** A plain list or object, whose values may again be large. */
  chunk({ start, end, single }: Segment): unknown[] | JsonObject {
    const source = this.#source;
    if (!single) {
      const text = source.bytes.toString(source.encoding, start, end);
      return JSON.parse(this.isList ? `[${text}]` : `{${text}}`);
    }
    single.value ??= parseRange(source, single.start, end);
    return this.isList ? [single.value] : { [parseRange(source, start, single.nameEnd) as string]: single.value };
  }

  *chunks(): Iterable<unknown[] | JsonObject> {
    for (const segment of this.segments) yield this.chunk(segment);
  }
}

export type JsonList = readonly unknown[] | LargeJson;
export type JsonMap = JsonObject | LargeJson;

export const isList = (value: unknown): value is JsonList =>
  value instanceof LargeJson ? value.isList : Array.isArray(value);
export const isMap = (value: unknown): value is JsonMap =>
  value instanceof LargeJson ? !value.isList : isObject(value);

export function chunksOf(value: JsonList): Iterable<readonly unknown[]>;
export function chunksOf(value: JsonMap): Iterable<JsonObject>;
export function chunksOf(value: JsonList | JsonMap): Iterable<unknown> {
  return value instanceof LargeJson ? value.chunks() : [value];
}

export function sizeOf(value: JsonList | JsonMap): number {
  if (value instanceof LargeJson) return value.size;
  return Array.isArray(value) ? value.length : Object.keys(value).length;
}

export function* itemsOf(list: JsonList): Iterable<unknown> {
  for (const chunk of chunksOf(list)) yield* chunk;
}

export function* membersOf(object: JsonMap): Iterable<[string, unknown]> {
  for (const chunk of chunksOf(object)) yield* Object.entries(chunk);
}
