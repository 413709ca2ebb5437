// The equalities that a `vars` expression cannot hold without, for an index to file its route by.
import { toBytes } from '../http/bytes.ts';
import { isGroup, logicalOperator, parseTerm, textOf, toNumber, type Value } from './expression.ts';
import { type Clause, clauseOf, type Key, keyCount } from './indexed-list.ts';

const MAX_JOINED_CLAUSES = 4;

/**
 * Those with the fewest keys come first. `expression` must have compiled.
 * `variableFor` gives the name to file a variable under.
 */
export function requiredClauses(expression: readonly unknown[], variableFor: (name: string) => string): Clause[] {
  const logic = logicalOperator(expression[0]);
  if (logic?.startsWith('!')) return [];
  const parts = (logic ? expression.slice(1) : expression).map((term) =>
    isGroup(term) ? requiredClauses(term, variableFor) : clausesOfTerm(term, variableFor),
  );
  const clauses = logic === 'OR' ? eitherOf(parts) : parts.flat();
  return clauses.sort((a, b) => keyCount(a) - keyCount(b));
}

/** Every key under which `==`, `in` or `has` could take this value. */
export function keysOf(value: Value): Iterable<Key> {
  if (value === undefined) return [];
  if (typeof value !== 'string') return new Set(value.flatMap((item) => [...keysOf(item)]));
  const number = toNumber(value);
  return Number.isNaN(number) ? [value] : [value, number];
}

function clausesOfTerm(term: unknown, variableFor: (name: string) => string): Clause[] {
  const { name, negated, operator, operand } = parseTerm(term);
  if (negated || operand === null) return [];
  if (operator === '==' || operator === 'has')
    return [clauseOf(variableFor(name), [typeof operand === 'number' ? operand : toBytes(String(operand))])];
  if (operator !== 'in') return [];
  const keys = (operand as unknown[]).map((item) => toBytes(textOf(item)));
  return [clauseOf(variableFor(name), keys)];
}

/** Whichever alternative holds, its n-th clause does, or its last if it has fewer. */
function eitherOf(alternatives: readonly Clause[][]): Clause[] {
  if (alternatives.some(({ length }) => length === 0)) return [];
  const count = alternatives.reduce((most, { length }) => Math.max(most, length), 0);
  return Array.from({ length: Math.min(count, MAX_JOINED_CLAUSES) }, (_, index) =>
    union(alternatives.map((clauses) => (clauses[index] ?? clauses.at(-1)) as Clause)),
  );
}

function union(clauses: readonly Clause[]): Clause {
  const joined = new Map<string, Set<Key>>();
  for (const clause of clauses) {
    for (const [variable, keys] of clause) {
      const all = joined.get(variable) ?? new Set();
      for (const key of keys) all.add(key);
      joined.set(variable, all);
    }
  }
  return joined;
}
