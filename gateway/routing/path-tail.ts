// The part of a URI from a wildcard on, where more segments follow it. It is matched by segments, never as a regex.

export interface TailSegment {
  /** A wildcard takes one segment or more, and a parameter one that is not empty. */
  readonly kind: 'wildcard' | 'parameter' | 'text';
  /** The text, or the name. */
  readonly text: string;
}

/** `rest` starts with the wildcard. Returns nothing if that is its last segment. */
export function parseTail(rest: string, withParameters: boolean): TailSegment[] | undefined {
  if (!rest.includes('/')) return undefined;
  return rest.split('/').map((segment) => {
    if (segment.startsWith('*')) return { kind: 'wildcard', text: segment.slice(1) || ':ext' };
    if (withParameters && /^:./.test(segment)) return { kind: 'parameter', text: segment.slice(1) };
    return { kind: 'text', text: segment };
  });
}

export function fitsTail(tail: readonly TailSegment[], segments: readonly string[]): boolean {
  return align(tail, segments) !== undefined;
}

/** The values of the wildcards and parameters, for a `rest` that fits. */
export function tailParameters(tail: readonly TailSegment[], rest: string): [name: string, value: string][] {
  const segments = rest.split('/');
  const starts = align(tail, segments) ?? [];
  return tail.flatMap(({ kind, text }, index) =>
    kind === 'text' ? [] : [[text, segments.slice(starts[index], starts[index + 1]).join('/')]],
  );
}

/** Where each part of the tail starts. After a mismatch only the last wildcard has to take more, so this is quick. */
function align(tail: readonly TailSegment[], segments: readonly string[]): number[] | undefined {
  const starts: number[] = [];
  let [next, lastWildcard, wildcardEnd] = [0, 0, 0];
  for (let at = 0; at < segments.length; ) {
    const part = tail[next];
    if (part?.kind === 'wildcard') [lastWildcard, wildcardEnd] = [next, at + 1];
    if (part && takes(part, segments[at] as string)) starts[next++] = at++;
    else [next, at] = [lastWildcard + 1, ++wildcardEnd];
  }
  return next === tail.length ? starts : undefined;
}

function takes({ kind, text }: TailSegment, segment: string): boolean {
  return kind === 'text' ? segment === text : kind === 'wildcard' || segment !== '';
}
