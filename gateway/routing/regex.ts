import { describeError } from '../../src/errors.ts';
import { flattened, toBytes } from '../http/bytes.ts';
import { inPatternTime, mayGoUntimed } from './pattern-time.ts';
import { type Translation, translatePcre } from './pcre-syntax.ts';

/** The whole match, then its groups. */
type Groups = readonly (string | undefined)[];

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
  const flags = options.includes('a') ? 'dy' : 'd';
  let translation: Translation;
  try {
    translation = translatePcre(pattern, options.replace(/[^imsx]/g, ''));
    // The u flag refuses references to missing groups, which would otherwise be read as octal.
    new RegExp(translation.source, 'u');
  } catch (error) {
    const cause = describeError(error).replace(/^Invalid regular expression: .*: /s, '');
    throw new Error(`in the regular expression ${shown}, ${cause}`);
  }
  const [once, global, positioned] = [flags.slice(1), `g${flags.slice(1)}`, `g${flags}`].map(
    (set) => new RegExp(translation.source, set),
  ) as [RegExp, RegExp, RegExp];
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
    exec: (bytes, from) =>
      timed(bytes, () => {
        // Positions cost time, so only those who say where to start get them.
        const regex = from === undefined ? once : positioned;
        regex.lastIndex = from ?? 0;
        return regex.exec(bytes);
      }),
    execAll: (bytes) =>
      timed(bytes, () => {
        global.lastIndex = 0;
        return [...bytes.matchAll(global)];
      }),
    replace: (bytes, replacement, scope) => timed(bytes, () => replaced(bytes, global, replacement, scope)),
  };
}

/** JavaScript's own `replace` finds every match before it replaces one, which for a large body takes gigabytes. */
function replaced(
  bytes: string,
  global: RegExp,
  replacement: Parameters<Regex['replace']>[1],
  scope: 'once' | 'global',
): string {
  let [done, piece, from] = ['', '', 0];
  global.lastIndex = 0;
  for (let index = 0, match = global.exec(bytes); match; index++) {
    piece += bytes.slice(from, match.index) + replacement([...match], index);
    from = match.index + match[0].length;
    if (scope === 'once') break;
    if (index % MATCHES_PER_PIECE === MATCHES_PER_PIECE - 1) [done, piece] = [done + flattened(piece), ''];
    global.lastIndex = match[0] === '' ? from + 1 : from;
    match = global.exec(bytes);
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
