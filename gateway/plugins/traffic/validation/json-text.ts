import { Misfit } from './misfit.ts';

export const MAX_DEPTH = 128;

const [QUOTE, BACKSLASH, COMMA] = [0x22, 0x5c, 0x2c];
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = [0x7b, 0x7d, 0x5b, 0x5d];

/** From a member's name up to and including the comma after its value. */
type Span = [start: number, end: number];

interface OpenObject {
  readonly members: Map<string, Span>;
  /** Absent until its name has come. */
  current: Span | undefined;
}

/**
 * Parsers differ on which of two members with one name counts. Here it is the last, and `text` comes back
 * without the others. The rest of it stays as it is, since writing it anew would round large numbers.
 */
export function readJson(text: string): { value: unknown; text: string } {
  try {
    const overruled = findOverruled(text);
    return { value: JSON.parse(text), text: overruled.length === 0 ? text : without(text, overruled) };
  } catch (error) {
    throw error instanceof SyntaxError ? new Misfit('it is not valid JSON') : error;
  }
}

/** For JSON that cannot be changed on its way. */
export function readUnambiguousJson(text: string): unknown {
  const read = readJson(text);
  if (read.text !== text) throw new Misfit('its JSON has a name twice in one object');
  return read.value;
}

function findOverruled(text: string): Span[] {
  const overruled: Span[] = [];
  const outer: (OpenObject | undefined)[] = [];
  let object: OpenObject | undefined;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      const start = at;
      at = endOfString(text, start);
      if (!object || object.current) continue;
      const written = text.slice(start + 1, at);
      const name: string = written.includes('\\') ? JSON.parse(`"${written}"`) : written;
      const earlier = object.members.get(name);
      if (earlier) overruled.push(earlier);
      object.current = [start, start];
      object.members.set(name, object.current);
    } else if (code === COMMA && object?.current) {
      object.current[1] = at + 1;
      object.current = undefined;
    } else if (code === OPEN_OBJECT || code === OPEN_LIST) {
      if (outer.push(object) > MAX_DEPTH) throw new Misfit(`its JSON nests deeper than ${MAX_DEPTH} levels`);
      object = code === OPEN_OBJECT ? { members: new Map(), current: undefined } : undefined;
    } else if (code === CLOSE_OBJECT || code === CLOSE_LIST) object = outer.pop();
  }
  return overruled;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}

function without(text: string, spans: Span[]): string {
  let kept = '';
  let from = 0;
  for (const [start, end] of spans.sort((a, b) => a[0] - b[0])) {
    if (start < from) continue;
    kept += text.slice(from, start);
    from = end;
  }
  return kept + text.slice(from);
}
