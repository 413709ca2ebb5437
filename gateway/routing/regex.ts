import { describeError } from '../../src/errors.ts';
import { flattened, toBytes } from '../http/bytes.ts';
import { type Hidden, hideHelperGroups } from './helper-groups.ts';
import { inPatternTime, mayGoUntimed } from './pattern-time.ts';
import { type Translation, translatePcre } from './pcre-syntax.ts';

/** The whole match, then its groups. */
type Groups = readonly (string | undefined)[];

type Search = (bytes: string, from: number) => RegExpExecArray | null;

/** A user's PCRE pattern. It matches byte strings, and throws rather than run for too long. */
export interface Regex {
  exec(bytes: string, from?: number): RegExpExecArray | null;
  execAll(bytes: string): RegExpExecArray[];
  /** `replacement` also gets the match's number, from 0. It may be asked twice for one match. */
  replace(bytes: string, replacement: (groups: Groups, index: number) => string, scope: 'once' | 'global'): string;
}

/** A match that cannot take more steps than this is not even timed. */
const UNTIMED_STEPS = 1e5;
const MATCHES_PER_PIECE = 4096;
/** A match that cannot take more steps than this runs without a watchdog. */
const UNWATCHED_STEPS = 2e6;

/** `options` are OpenResty's letters: `i`, `m`, `s`, `x`, `a` to anchor, and `j` and `o`, which change no result. */
export function compileRegex(pattern: string, options = ''): Regex {
  return compileByteRegex(toBytes(pattern), options, pattern);
}

export function compileByteRegex(pattern: string, options: string, shown = pattern): Regex {
  const unknown = /[^imsxajoJ]/.exec(options)?.[0];
  if (unknown) throw new Error(`gw does not support the regular expression option ${unknown}; it has i, m, s, x and a`);
  let translation: Translation;
  let hidden: Hidden;
  try {
    translation = translatePcre(pattern, options.replace(/[^imsx]/g, ''));
    hidden = hideHelperGroups(translation.source);
    // The u flag refuses references to missing groups, which would otherwise be read as octal.
    new RegExp(hidden.source, 'u');
  } catch (error) {
    const cause = describeError(error).replace(/^Invalid regular expression: .*: /s, '');
    throw new Error(`in the regular expression ${shown}, ${cause}`);
  }
  const searchWith = (flags: string): Search => {
    const regex = new RegExp(hidden.source, flags + (options.includes('a') ? 'y' : 'g'));
    return (bytes, from) => {
      regex.lastIndex = from;
      const match = regex.exec(bytes);
      return match && hidden.asWritten(match);
    };
  };
  const positioned = searchWith('d');
  const search = hidden.needsPositions ? positioned : searchWith('');
  const [quickLength, safeLength] = [
    longestInput(translation, UNTIMED_STEPS),
    longestInput(translation, UNWATCHED_STEPS),
  ];
  const what = `the regular expression ${shown}`;
  let runs = 0;
  function timed<T>({ length }: string, work: () => T): T {
    // V8 compiles a pattern in its first two runs, which is no fault of that request's.
    if (length <= quickLength && (++runs <= 2 || mayGoUntimed())) return work();
    return inPatternTime(what, length, !(length <= safeLength), work);
  }

  return {
    // Positions cost time, so only those who say where to start get them.
    exec: (bytes, from) => timed(bytes, () => (from === undefined ? search(bytes, 0) : positioned(bytes, from))),
    execAll: (bytes) =>
      timed(bytes, () => {
        const matches: RegExpExecArray[] = [];
        for (let match = search(bytes, 0); match; match = search(bytes, after(match))) matches.push(match);
        return matches;
      }),
    replace: (bytes, replacement, scope) => timed(bytes, () => replaced(bytes, search, replacement, scope)),
  };
}

/** Where the search for the next match starts. */
const after = (match: RegExpExecArray): number => match.index + (match[0].length || 1);

/** JavaScript's own `replace` finds every match before it replaces one, which for a large body takes gigabytes. */
function replaced(
  bytes: string,
  search: Search,
  replacement: Parameters<Regex['replace']>[1],
  scope: 'once' | 'global',
): string {
  let [done, piece, from] = ['', '', 0];
  for (let index = 0, match = search(bytes, 0); match; index++) {
    piece += bytes.slice(from, match.index) + replacement([...match], index);
    from = match.index + match[0].length;
    if (scope === 'once') break;
    if (index % MATCHES_PER_PIECE === MATCHES_PER_PIECE - 1) [done, piece] = [done + flattened(piece), ''];
    match = search(bytes, after(match));
  }
  return done + piece + bytes.slice(from);
}

/** A replacement as OpenResty reads it: `$1` or `${1}` is a group, and `$$` a dollar sign. */
export function compileReplacement(bytes: string): (groups: Groups) => string {
  const parts = bytes.split(/(\$(?:\$|\d+|\{\d+\})?)/).map((part) => {
    if (part === '$') throw new Error('a $ starts no group; write $$ for a dollar sign');
    if (part === '$$') return '$';
    return part.startsWith('$') ? Number(part.replace(/\D/g, '')) : part;
  });
  return (groups) =>
    parts.reduce<string>((text, part) => text + (typeof part === 'string' ? part : (groups[part] ?? '')), '');
}

function longestInput({ source, loops, branches }: Translation, steps: number): number {
  const anchored = source.startsWith('^') && !source.includes('|');
  const degree = Math.max(1, loops + (anchored ? 0 : 1));
  let factorial = 1;
  for (let n = 2; n <= degree; n++) factorial *= n;
  return ((steps * factorial) / branches) ** (1 / degree) - degree;
}
