import { type Context, createContext, Script } from 'node:vm';
import { describeError, errorCode } from '../../src/errors.ts';
import { toBytes } from '../http/bytes.ts';
import { type Translation, translatePcre } from './pcre-syntax.ts';

/** A user's PCRE pattern. It matches byte strings, and throws rather than run for too long. */
export interface Regex {
  exec(bytes: string): RegExpExecArray | null;
}

export const MATCH_TIME_LIMIT_MS = 100;
/** A match that cannot take more steps than this runs without a watchdog, which costs about a request's CPU. */
const UNWATCHED_STEPS = 2e6;

let watched: { script: Script; context: Context } | undefined;

export function compileRegex(pattern: string, { ignoreCase = false } = {}): Regex {
  let translation: Translation;
  let regex: RegExp;
  try {
    translation = translatePcre(toBytes(pattern), ignoreCase);
    // The u flag refuses references to missing groups, which would otherwise be read as octal.
    new RegExp(translation.source, 'u');
    regex = new RegExp(translation.source);
  } catch (error) {
    const cause = describeError(error).replace(/^Invalid regular expression: .*: /s, '');
    throw new Error(`in the regular expression ${pattern}, ${cause}`);
  }
  const safeLength = longestSafeInput(translation);
  return { exec: (bytes) => (bytes.length <= safeLength ? regex.exec(bytes) : execWatched(regex, bytes, pattern)) };
}

function longestSafeInput({ source, loops, branches }: Translation): number {
  const anchored = source.startsWith('^') && !source.includes('|');
  const degree = Math.max(1, loops + (anchored ? 0 : 1));
  let factorial = 1;
  for (let n = 2; n <= degree; n++) factorial *= n;
  return ((UNWATCHED_STEPS * factorial) / branches) ** (1 / degree) - degree;
}

function execWatched(regex: RegExp, bytes: string, pattern: string): RegExpExecArray | null {
  watched ??= { script: new Script('regex.exec(bytes)'), context: createContext() };
  try {
    return watched.script.runInContext(Object.assign(watched.context, { regex, bytes }), {
      timeout: MATCH_TIME_LIMIT_MS,
    });
  } catch (error) {
    if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Error(`the regular expression ${pattern} ran for more than ${MATCH_TIME_LIMIT_MS} ms`);
  }
}
