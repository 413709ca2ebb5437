// Finds the path template that a request's path fits.

import { grouped } from '../../../../src/grouping.ts';
import { fromBytes, percentDecode, toBytes } from '../../api.ts';

/** A segment's fixed text, with a parameter between each two pieces. */
interface Segment {
  readonly fixed: readonly string[];
  readonly names: readonly string[];
}

interface Template<T> {
  readonly segments: readonly Segment[];
  /** For each segment: fixed text goes before a mix, and that before a bare parameter. */
  readonly rank: string;
  readonly value: T;
}

export interface PathMatch<T> {
  readonly value: T;
  readonly parameters: ReadonlyMap<string, string>;
}

const decode = (bytes: string): string => fromBytes(percentDecode(bytes));

export class PathTable<T> {
  readonly #byLength: ReadonlyMap<number, readonly Template<T>[]>;

  constructor(entries: Iterable<readonly [template: string, value: T]>) {
    const templates = [...entries].map(([template, value]) => {
      const segments = template.split('/').map(parseSegment);
      const rank = segments.map(({ fixed, names }) => (names.length === 0 ? 0 : fixed.some(Boolean) ? 1 : 2)).join('');
      return { segments, rank, value };
    });
    templates.sort((a, b) => Number(a.rank > b.rank) - Number(a.rank < b.rank));
    this.#byLength = grouped(templates.map((template) => [template.segments.length, template]));
  }

  /** All that fit a path that is still encoded, the best first. */
  find(path: string): PathMatch<T>[] {
    const texts = path.split('/').map(decode);
    const matches: PathMatch<T>[] = [];
    for (const { segments, value } of this.#byLength.get(texts.length) ?? []) {
      if (segments.some(({ fixed }, at) => fixed.length === 1 && fixed[0] !== texts[at])) continue;
      const parameters = new Map<string, string>();
      if (segments.every((segment, at) => capture(segment, texts[at] ?? '', parameters)))
        matches.push({ value, parameters });
    }
    return matches;
  }
}

function parseSegment(written: string): Segment {
  const parts = written.split(/\{([^{}]*)\}/);
  return {
    fixed: parts.filter((_, at) => at % 2 === 0).map((text) => decode(toBytes(text))),
    names: parts.filter((_, at) => at % 2 === 1),
  };
}

/** From the right, so that `{name}.{type}` reads `a.b.json` as people do, and with no backtracking. */
function capture({ fixed, names }: Segment, text: string, parameters: Map<string, string>): boolean {
  const [first = '', last = ''] = [fixed[0], fixed.at(-1)];
  if (!text.startsWith(first) || !text.endsWith(last)) return false;
  let end = text.length - last.length;
  for (let index = names.length - 1; index >= 0; index--) {
    const before = fixed[index] ?? '';
    const at = index === 0 ? 0 : text.lastIndexOf(before, end - 1 - before.length);
    const start = at + before.length;
    if (at < 0 || start >= end) return false;
    parameters.set(names[index] ?? '', text.slice(start, end));
    end = at;
  }
  return true;
}
