// Compares what a probe found with what a lesson expects, and says how they differ.
import { valueAt } from '../../src/json.ts';
import { withArticle } from '../../src/text/wording.ts';
import type { Conditions, Literal, Matcher, Step } from '../catalogue/lesson.ts';

const LONGEST_QUOTE = 120;

export interface Mismatch {
  readonly path: string;
  readonly wanted: Matcher;
  readonly found: unknown;
}

type Test<T> = readonly [holds: (found: unknown, wanted: T) => boolean, words: (wanted: T) => string];

export const textOf = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));

const isThere = (found: unknown): boolean => found !== undefined && found !== null;
/** A header's "5" is a lesson's 5. */
const equals = (found: unknown, wanted: Literal): boolean => isThere(found) && textOf(found) === String(wanted);
const numberOf = (found: unknown): number => (isThere(found) ? Number(found) : Number.NaN);
const typeOf = (found: unknown): string => (Array.isArray(found) ? 'array' : found === null ? 'null' : typeof found);

function quoted(value: unknown): string {
  const text = JSON.stringify(value);
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
}

const TESTS: { readonly [Name in keyof Conditions]-?: Test<NonNullable<Conditions[Name]>> } = {
  contains: [(found, text) => isThere(found) && textOf(found).includes(text), (text) => `has ${quoted(text)} in it`],
  matches: [
    (found, source) => isThere(found) && new RegExp(source).test(textOf(found)),
    (source) => `matches ${source}`,
  ],
  one_of: [(found, all) => all.some((one) => equals(found, one)), (all) => `is ${all.map(quoted).join(' or ')}`],
  not: [(found, other) => !equals(found, other), (other) => `is not ${quoted(other)}`],
  at_least: [(found, least) => numberOf(found) >= least, (least) => `is at least ${least}`],
  at_most: [(found, most) => numberOf(found) <= most, (most) => `is at most ${most}`],
  type: [(found, type) => typeOf(found) === type, (type) => `is ${withArticle(type)}`],
  present: [(found, wanted) => isThere(found) === wanted, (wanted) => (wanted ? 'is there' : 'is not there')],
};

function testsOf(wanted: Matcher): { holds(found: unknown): boolean; words: string }[] {
  return Object.entries(typeof wanted === 'object' ? wanted : { one_of: [wanted] }).map(([name, argument]) => {
    const [holds, words] = TESTS[name as keyof Conditions] as Test<unknown>;
    return { holds: (found) => holds(found, argument), words: words(argument) };
  });
}

export function pick(value: unknown, path: string): unknown {
  return valueAt(value, (path.startsWith('headers.') ? path.toLowerCase() : path).split('.'));
}

/** After a wrong status, the rest would only be noise. */
export function mismatchesOf({ expect }: Step, value: unknown): Mismatch[] {
  const all = Object.entries(expect)
    .map(([path, wanted]) => ({ path, wanted, found: pick(value, path) }))
    .filter(({ wanted, found }) => !testsOf(wanted).every(({ holds }) => holds(found)));
  const status = all.filter(({ path }) => path === 'status');
  return status.length > 0 ? status : all;
}

/** The first that fits. httpbin lists the headers that it got, and the Admin API has an object under `value`. */
const NAMES: readonly (readonly [RegExp, string])[] = [
  [/^json\.headers\./, "the upstream's header "],
  [/^json\.value\./, 'the field '],
  [/^json\.(.*)/, '$1 in the body'],
  [/^(header|cookie)s\./, 'the $1 '],
  [/^seconds$/, 'the time in seconds'],
];

function nameOf(path: string): string {
  const found = NAMES.find(([pattern]) => pattern.test(path));
  return found ? path.replace(...found) : `the ${path}`;
}

export function expectedWords({ path, wanted }: Mismatch): string {
  const words = testsOf(wanted).map((test) => test.words);
  return `${nameOf(path)} ${words.join(', and ')}`;
}

export function foundWords({ path, found }: Mismatch): string {
  return `${nameOf(path)} ${isThere(found) ? `is ${quoted(found)}` : 'is not there'}`;
}
