// Fits an entry into so many bytes of JSON. Short values stay whole, and the long ones share what is left.
import type { JsonObject } from '../../../../src/json.ts';

/** What JSON text goes through before it is sent. It never makes it shorter. */
export type Encoding = (json: string) => string;

const CUT = '...[truncated]';
const MARK = '"gw_truncated":true';
/** Where members would get less than this each, some are left out instead. */
const LEAST_SHARE = 64;

/** A value that is cut ends in `...[truncated]`, and the entry gets `gw_truncated`. Every value keeps its type. */
export function shortened(entry: JsonObject, bytes: number, encoding: Encoding): string {
  /** Nothing if it is over `room`. Encoding is the costly part, and is spared where the length alone tells. */
  function whole(value: unknown, room: number): string | undefined {
    if (typeof value === 'string' && value.length > room) return undefined;
    const json = JSON.stringify(value) ?? 'null';
    const text = json.length <= room ? encoding(json) : undefined;
    return text !== undefined && Buffer.byteLength(text) <= room ? text : undefined;
  }

  function cut(value: unknown, room: number): string | undefined {
    if (typeof value === 'string') return cutText(value, room);
    return typeof value === 'object' && value !== null && room >= 2 ? cutMembers(value, room) : undefined;
  }

  function cutText(text: string, room: number): string | undefined {
    // Half a surrogate pair is valid JSON to few parsers.
    const startOf = (length: number): string | undefined =>
      whole(text.slice(0, length).replace(/[\ud800-\udbff]$/, '') + CUT, room);
    let [fits, isOver] = [0, Math.min(text.length, room)];
    while (isOver - fits > 1) {
      const middle = (fits + isOver) >> 1;
      if (startOf(middle) === undefined) isOver = middle;
      else fits = middle;
    }
    return startOf(fits);
  }

  function cutMembers(parent: object, room: number): string {
    const isList = Array.isArray(parent);
    const members = Object.entries(parent)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => {
        const label = isList ? '' : `${encoding(JSON.stringify(name))}:`;
        const overhead = Buffer.byteLength(label) + ','.length;
        const text = whole(value, room);
        return { label, value, text, overhead, size: text === undefined ? room : overhead + Buffer.byteLength(text) };
      });
    // The brackets, less the comma that the last member lacks.
    let left = room - 1;
    for (const [index, member] of members.toSorted((a, b) => a.size - b.size).entries()) {
      const share = Math.min(left, Math.max(Math.floor(left / (members.length - index)), LEAST_SHARE));
      if (member.size > share)
        member.text = share > member.overhead ? cut(member.value, share - member.overhead) : undefined;
      if (member.text !== undefined) left -= member.overhead + Buffer.byteLength(member.text);
    }
    const inner = members.flatMap(({ label, text }) => (text === undefined ? [] : label + text)).join();
    return isList ? `[${inner}]` : `{${inner}}`;
  }

  const inner = cutMembers({ ...entry, gw_truncated: undefined }, bytes - MARK.length - 1).slice(1, -1);
  return `{${inner}${inner && ','}${MARK}}`;
}
