// Lets a JSONPath query walk JSON that may be large, and match names in any case.
import { grouped } from '../../src/grouping.ts';
import type { JsonObject } from '../../src/json.ts';
import { chunksOf, isMap, type JsonMap, LargeJson, membersOf, type Segment } from './large-json.ts';
import { folded, isSpellingOf } from './sent-body.ts';

/** With `onOtherSpelling`, a name in another case goes before the exact one. */
export function viewOf(value: unknown, onOtherSpelling?: () => void): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!onOtherSpelling && !(value instanceof LargeJson)) return value;
  const view = (inner: unknown): unknown => viewOf(inner, onOtherSpelling);
  if (isMap(value)) return objectView(value, view, onOtherSpelling);
  return value instanceof LargeJson ? listView(value, view) : (value as unknown[]).map(view);
}

function listView(list: LargeJson, view: (inner: unknown) => unknown): unknown[] {
  let [first, nextSegment, chunk] = [0, 0, [] as unknown[]];
  const itemAt = (index: number): unknown => {
    if (index < first) [first, nextSegment, chunk] = [0, 0, []];
    while (index >= first + chunk.length) {
      first += chunk.length;
      chunk = list.chunk(list.segments[nextSegment++] as Segment) as unknown[];
    }
    return view(chunk[index - first]);
  };
  const isIndex = (key: string | symbol): boolean =>
    typeof key === 'string' && Number(key) >= 0 && Number(key) < list.size;
  return new Proxy([], {
    has: (target, key) => isIndex(key) || key in target,
    get: (target, key) =>
      isIndex(key) ? itemAt(Number(key)) : key === 'length' ? list.size : Reflect.get(target, key),
  });
}

function objectView(object: JsonMap, view: (inner: unknown) => unknown, onOtherSpelling?: () => void): JsonObject {
  /** Kept once its names are listed, since each is then asked for. */
  let listed: { members: Map<string, unknown>; spellings: Map<string, string[]> } | undefined;
  const memberOf = (name: string | symbol): unknown => {
    if (typeof name !== 'string') return undefined;
    const isOther = (sent: string): boolean => sent !== name && isSpellingOf(name, sent);
    if (listed) {
      const other = onOtherSpelling && listed.spellings.get(folded(name))?.find(isOther);
      if (other !== undefined) onOtherSpelling?.();
      return listed.members.get(other ?? name);
    }
    let exact: unknown;
    for (const chunk of chunksOf(object)) {
      const other = onOtherSpelling && Object.keys(chunk).find(isOther);
      if (other !== undefined) {
        onOtherSpelling?.();
        return chunk[other];
      }
      if (Object.hasOwn(chunk, name)) exact = chunk[name];
    }
    return exact;
  };
  return new Proxy(
    {},
    {
      get: (_, name) => view(memberOf(name)),
      has: (_, name) => memberOf(name) !== undefined,
      getOwnPropertyDescriptor: (_, name) =>
        memberOf(name) === undefined ? undefined : { configurable: true, enumerable: true },
      ownKeys() {
        const members = new Map(membersOf(object));
        const names = [...members.keys()];
        listed = { members, spellings: grouped(onOtherSpelling ? names.map((name) => [folded(name), name]) : []) };
        return names;
      },
    },
  );
}
