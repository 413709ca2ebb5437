import { compileByteRegex, compileReplacement, type Regex } from '../../routing/regex.ts';
import type { Host } from '../scope.ts';
import { asNumber, asText, type LuaValue, MixedTable, Several } from '../values.ts';

const MAX_CACHED = 1024;
const cache = new Map<string, Regex>();

function regexOf(pattern: LuaValue, options: LuaValue): Regex {
  const [source, letters] = [asText(pattern, 'the pattern'), asText(options ?? '', 'the options')];
  const key = `${letters} ${source}`;
  const regex = cache.get(key) ?? compileByteRegex(source, letters);
  if (cache.size >= MAX_CACHED) cache.clear();
  cache.set(key, regex);
  return regex;
}

const subjectOf = (subject: LuaValue): string => asText(subject ?? '', 'the subject');

/** A group that took no part is `false`. */
function capturesOf(match: RegExpExecArray): MixedTable {
  const groups = [...match.entries(), ...Object.entries(match.groups ?? {})];
  return new MixedTable(groups.map(([key, text]) => [key, text ?? false]));
}

// A pattern that gw cannot run raises an error. Returning nil, as OpenResty does, would read as "no match".
export const regexFunctions: Host = {
  /** Returns the captures, where the match ends, and the span of the group `nth`. */
  regex_match(_, subject, pattern, options, position, nth) {
    const from = Math.max(0, asNumber(position ?? 1, 'ctx.pos') - 1);
    const match = regexOf(pattern, options).exec(subjectOf(subject), from);
    if (!match) return undefined;
    const [start, end] = match.indices?.[asNumber(nth ?? 0, 'nth')] ?? [];
    const captures = capturesOf(match);
    return new Several(captures, match.index + match[0].length + 1, start === undefined ? undefined : start + 1, end);
  },
  /** Returns each match's captures, and where each starts. */
  regex_all(_, subject, pattern, options) {
    const matches = regexOf(pattern, options).execAll(subjectOf(subject));
    return new Several(
      matches.map(capturesOf),
      matches.map(({ index }) => index + 1),
    );
  },
  regex_replace(_, subject, pattern, template, options, isGlobal) {
    const expand = compileReplacement(asText(template, 'the replacement'));
    let count = 0;
    const counted: Parameters<Regex['replace']>[1] = (groups, index) => {
      count = index + 1;
      return expand(groups);
    };
    const result = regexOf(pattern, options).replace(subjectOf(subject), counted, isGlobal ? 'global' : 'once');
    return new Several(result, count);
  },
};
