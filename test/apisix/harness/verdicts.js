// Finds the differences between two observations, and sorts them into known and unexplained.
import { readFileSync } from 'node:fs';
import { inspect, isDeepStrictEqual } from 'node:util';

/** Matches a field that one side does not have. */
export const ABSENT = (value) => value === undefined;

const PAGE = readFileSync(new URL('../../../docs/compatibility.md', import.meta.url), 'utf8');
const SHOWN_CHARACTERS = 600;

export const isDocumented = (phrase) => phrase.length >= 12 && PAGE.includes(phrase);

const isMap = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** A field is a dotted path. */
export function differences(apisix, gw, path = []) {
  if (isDeepStrictEqual(apisix, gw)) return [];
  const areLists = Array.isArray(apisix) && Array.isArray(gw) && apisix.length === gw.length;
  if (!areLists && !(isMap(apisix) && isMap(gw))) return [{ field: path.join('.'), apisix, gw }];
  const names = new Set([...Object.keys(apisix), ...Object.keys(gw)]);
  return [...names].flatMap((name) => differences(apisix[name], gw[name], [...path, name]));
}

export function matches(wanted, value, ...more) {
  if (typeof wanted === 'function') return Boolean(wanted(value, ...more));
  if (wanted instanceof RegExp)
    return value !== undefined && wanted.test(typeof value === 'string' ? value : JSON.stringify(value));
  return isDeepStrictEqual(wanted, value);
}

/** A declaration names the field and both values, so that it cannot cover another difference. */
export function checkDeclaration(known) {
  const lacking = ['phrase', 'field', 'apisix', 'gw'].filter((part) => known[part] === undefined);
  if (lacking.length > 0) throw new Error(`A known difference lacks ${lacking.join(', ')}: ${inspect(known)}`);
}

function explains(known, { field, apisix, gw }, input) {
  checkDeclaration(known);
  return (
    matches(known.field, field) &&
    matches(known.apisix, apisix, gw) &&
    matches(known.gw, gw, apisix) &&
    (known.when?.(input, field) ?? true)
  );
}

function show(value) {
  const text = value === undefined ? '(absent)' : JSON.stringify(value);
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

export class Verdicts {
  inputs = 0;
  unexplained = 0;
  /** How often each phrase explained a difference. */
  known = new Map();

  constructor(print) {
    this.print = print;
  }

  /** One input, with its differences. `input` is what a declaration's `when` sees, and `shown` is printed. */
  judge({ name, input, shown = input, found, known }) {
    this.inputs++;
    const lines = [];
    for (const difference of found) {
      const { phrase } = known.find((one) => explains(one, difference, input)) ?? {};
      if (phrase && isDocumented(phrase)) {
        this.known.set(phrase, (this.known.get(phrase) ?? 0) + 1);
        continue;
      }
      this.unexplained++;
      lines.push(`  ${difference.field}`, `    APISIX ${show(difference.apisix)}`, `    gw     ${show(difference.gw)}`);
      if (phrase) lines.push(`    docs/compatibility.md does not say: ${phrase}`);
    }
    if (lines.length > 0) this.print([`DIFFERS ${name}`, `  input ${show(shown)}`, ...lines].join('\n'));
  }

  get summary() {
    const known = [...this.known.values()].reduce((sum, count) => sum + count, 0);
    return `${this.inputs} inputs compared, ${known + this.unexplained} differences: ${known} known, ${this.unexplained} unexplained`;
  }
}
