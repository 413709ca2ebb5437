// The translator against real PCRE: a pattern that PCRE takes is refused by name, or matches as it does there.
import fc from 'fast-check';
import { expect } from 'vitest';
import { renewPatternTime } from '../../gateway/routing/pattern-time.ts';
import { compileByteRegex } from '../../gateway/routing/regex.ts';
import { lacks } from '../support/programs.ts';
import { matchWithPcre } from './pcre2test.ts';
import { fuzz, joined } from './rounds.ts';

const words = (text) => text.split(' ');
const BYTES = [...'aaabbAB1_-. \n\r\t\x01\x85\xa0\xc9\xe9'];
const ESCAPES = words(
  String.raw`\d \D \w \W \s \S \h \H \v \V \n \t \x61 \x{41} \x \0 \01 \12 \101 \. \- \b \E \Qa-\E \Q\E`,
);
const POSIX = words('[:alpha:] [:^alpha:] [:upper:] [:^upper:] [:lower:] [:^lower:] [:space:] [:punct:] [:^digit:]');
const ANCHORS = words(
  String.raw`^ $ \A \z \Z \B \K \K \R \N . . (?i) (?-i) (?s) (?m) (?x) (?^) (?xx) (?#c) # [[:<:]] [[:>:]]`,
);
const QUANTIFIERS = words('* + ? *? +? ?? {2} {0} {1,} {0,2} {1,2}? {,2} *+ ++ ?+ {1,2}+');
const OPENINGS = words("( ( ( (?: (?> (?> (?i: (?-i: (?x: (?= (?! (?<= (?<! (?<n> (?P<m> (?'o'");

const bracketed = fc
  .tuple(fc.constantFrom('[', '[^'), joined([...BYTES, ...ESCAPES, ...POSIX, ...'---]^['], 4))
  .map(([opening, members]) => `${opening}${members}]`);
const quantifier = fc.oneof(fc.constant(''), fc.constant(''), fc.constantFrom(...QUANTIFIERS));
const { grammatical, sequence } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: fc.constantFrom(...BYTES), weight: 3 },
    fc.constantFrom(...ESCAPES),
    fc.constantFrom(...ANCHORS),
    bracketed,
    fc.tuple(fc.constantFrom(...OPENINGS), tie('grammatical')).map(([opening, inner]) => `${opening}${inner})`),
  ),
  sequence: fc.array(fc.tuple(tie('atom'), quantifier), { maxLength: 3 }).map((parts) => parts.flat().join('')),
  grammatical: fc.array(tie('sequence'), { minLength: 1, maxLength: 2 }).map((options) => options.join('|')),
}));
// The group is always set when it is referred to; docs/routing.md says how the others differ.
const referring = fc
  .tuple(
    sequence,
    sequence,
    fc.constantFrom(...words(String.raw`\1 \g1 \g{1} \g{-1} \k<r> \k{r} \g{r} (?P=r)`)),
    quantifier,
  )
  .map(([group, between, reference, times]) => `(?<r>${group})(?:${between})${reference}${times}`);
const soup = joined([...BYTES, ...ESCAPES, ...ANCHORS, ...QUANTIFIERS, ...OPENINGS, ...POSIX, ...')))|[]{}', '\\Q'], 6);

const matchCase = fc.record({
  pattern: fc.oneof({ arbitrary: grammatical, weight: 3 }, referring, soup),
  options: fc.constantFrom('', '', 'i', 'm', 's', 'x', 'a', 'imsx'),
  subjects: fc.array(joined(BYTES, 5), { minLength: 8, maxLength: 8 }),
});

/** The engines differ in what a repeated group keeps, as docs/routing.md says, but not in whether there is a match. */
const REPEATED_GROUP = /\)(?:[\s\x85]|#.*\n|\\[QE])*[*+?{]/;

function compare({ pattern, options, subjects }, answers) {
  let regex;
  try {
    regex = compileByteRegex(pattern, options);
  } catch (error) {
    if (answers) expect(error.message).toContain('gw does not support');
    return 'refused';
  }
  if (!answers) return 'taken by gw alone';
  // PCRE2 takes `(|^){0}a` for anchored, though the group never runs.
  if (/\|.*(\^|\\A|[.N]\*).*\).*\{0\}/s.test(pattern)) return 'excused';
  const ours = subjects.map((subject) => {
    // Or the hundreds of matches in one batch would share a single request's time.
    renewPatternTime();
    const groups = regex.exec(subject);
    return groups?.slice(0, groups.findLastIndex((group) => group !== undefined) + 1) ?? null;
  });
  if (!REPEATED_GROUP.test(pattern)) expect(ours).toEqual(answers);
  else if (!pattern.startsWith('(?<r>')) expect(ours.map(Boolean)).toEqual(answers.map(Boolean));
  else return 'excused';
  return ours.some(Boolean) ? 'matched' : 'unmatched';
}

fuzz('pcre', {
  skip: lacks('pcre2test'),
  // Starting pcre2test costs more than a pattern does.
  inputs: fc.array(matchCase, { minLength: 1, maxLength: 100, size: 'max' }),
  cases: 30,
  outcomes: ['matched', 'unmatched', 'refused'],
  check(cases) {
    const answers = matchWithPcre(cases);
    return cases.map((each, index) => compare(each, answers[index]));
  },
});
