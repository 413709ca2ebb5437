// JavaScript lacks atomic groups and \K, so a translated pattern has groups of its own for them. Users never see these.

/** How their names start. A user's cannot have a dollar sign. */
export const ATOMIC = '$atomic';
export const KEEP = '$keep';

/** In a translation every literal is an escape, so a parenthesis is always syntax. */
const CAPTURING = /\((?!\?)|\(\?<([\w$]+)>/g;

export interface Hidden {
  /** With its back-references renumbered. */
  readonly source: string;
  /** Whether `asWritten` needs the positions that the `d` flag gives. */
  readonly needsPositions: boolean;
  /** Makes a match that of the pattern as the user wrote it. */
  asWritten(match: RegExpExecArray): RegExpExecArray;
}

export function hideHelperGroups(source: string): Hidden {
  const names = ['', ...[...source.matchAll(CAPTURING)].map(([, name = '']) => name)];
  const numbersOf = (wanted: (name: string) => boolean): number[] =>
    names.flatMap((name, number) => (wanted(name) ? [number] : []));
  const own = numbersOf((name) => !name.startsWith('$'));
  if (own.length === names.length) return { source, needsPositions: false, asWritten: (match) => match };
  const keeps = numbersOf((name) => name.startsWith(KEEP));
  const ownNames = names.filter((name) => /^\w/.test(name));

  function dropHelpers<T>(list: T[] & { groups?: Record<string, T> }): void {
    const { groups } = list;
    list.splice(0, list.length, ...own.map((number) => list[number] as T));
    list.groups =
      ownNames.length > 0 ? Object.fromEntries(ownNames.map((name) => [name, groups?.[name] as T])) : undefined;
  }

  return {
    // A reference to a group that is missing must stay one.
    source: source.replace(/\\(\d+)/g, (_, number) => `\\${own[Number(number)] ?? names.length}`),
    needsPositions: keeps.length > 0,
    asWritten(match) {
      const { indices, index } = match;
      if (indices) {
        const end = index + match[0].length;
        match.index = Math.max(index, ...keeps.map((number) => indices[number]?.[0] ?? 0));
        match[0] = match[0].slice(match.index - index);
        indices[0] = [match.index, end];
        dropHelpers(indices);
      }
      dropHelpers(match);
      return match;
    },
  };
}
