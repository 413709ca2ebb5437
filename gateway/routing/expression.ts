// The `vars` language of routes and `_meta.filter`: [variable, operator, value] terms under AND, OR, !AND and !OR.
import { ipMatcher } from '../../src/ip.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import { toBytes } from '../http/bytes.ts';
import { compileRegex } from './regex.ts';

/** What a variable holds: a byte string, a list of them, or nothing. */
export type Value = string | readonly string[] | undefined;
export type Condition<C> = (context: C) => boolean;
/** With `all`, a variable that can repeat gives every value, not only the first. */
export type VariableLookup<C> = (name: string, all: boolean) => (context: C) => Value;

export interface Term {
  readonly name: string;
  readonly negated: boolean;
  readonly operator: string;
  readonly operand: unknown;
}

type Test = (value: Value) => boolean;

/** Lua reads hexadecimal too. */
const NUMBER = /^\s*([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|0x[\da-f]+)\s*$/i;

const OPERATORS: ReadonlyMap<string, (operand: unknown) => Test> = new Map([
  ['==', equals],
  ['~=', (operand) => negate(equals(operand))],
  ['>', comparison((a, b) => a > b)],
  ['>=', comparison((a, b) => a >= b)],
  ['<', comparison((a, b) => a < b)],
  ['<=', comparison((a, b) => a <= b)],
  ['~~', (operand) => matches(operand, false)],
  ['~*', (operand) => matches(operand, true)],
  ['in', isIn],
  ['has', has],
  ['ipmatch', matchesIp],
]);

export function compileExpression<C>(expression: unknown, variable: VariableLookup<C>): Condition<C> {
  if (!Array.isArray(expression)) throw invalid([], 'must be a list such as [["arg_name", "==", "json"]]');
  const logic = logicalOperator(expression[0]);
  if (!logic && typeof expression[0] === 'string') {
    throw invalid([], 'must be a list of conditions; put this one in another [ ]');
  }
  const terms = expression.flatMap((term: unknown, index) =>
    logic && index === 0 ? [] : [inField([index], () => compileTerm(term, variable))],
  );
  if (logic && terms.length === 0) throw invalid([], `has no conditions after ${logic}`);
  const combined: Condition<C> = logic?.endsWith('OR')
    ? (context) => terms.some((term) => term(context))
    : (context) => terms.every((term) => term(context));
  return logic?.startsWith('!') ? negate(combined) : combined;
}

export function logicalOperator(word: unknown): string | undefined {
  return typeof word === 'string' && /^!?(and|or)$/i.test(word) ? word.toUpperCase() : undefined;
}

export function isGroup(term: unknown): term is unknown[] {
  return Array.isArray(term) && (logicalOperator(term[0]) !== undefined || Array.isArray(term[0]));
}

export function parseTerm(term: unknown): Term {
  const [name, ...rest] = Array.isArray(term) ? (term as unknown[]) : [];
  const negated = rest.length === 3 && rest[0] === '!';
  if (negated) rest.shift();
  // An early form of the language had no operator.
  if (rest.length === 1 && !OPERATORS.has(textOf(rest[0]))) rest.unshift('==');
  if (typeof name !== 'string' || rest.length !== 2) {
    throw invalid([], 'must be [variable, operator, value], with an optional "!" before the operator');
  }
  const operator = textOf(rest[0]).toLowerCase();
  if (!OPERATORS.has(operator)) {
    const hint = operator === '!=' ? '"not equal" is ~=' : `use one of ${[...OPERATORS.keys()].join(' ')}`;
    throw invalid([], `has the unknown operator ${JSON.stringify(rest[0])}; ${hint}`);
  }
  return { name, negated, operator, operand: rest[1] };
}

function compileTerm<C>(term: unknown, variable: VariableLookup<C>): Condition<C> {
  if (isGroup(term)) return compileExpression(term, variable);
  const { name, negated, operator, operand } = parseTerm(term);
  const holds = OPERATORS.get(operator)?.(operand) as Test;
  const test = negated ? negate(holds) : holds;
  const read = variable(name, operator === 'has');
  return (context) => test(read(context));
}

function negate<T>(test: (subject: T) => boolean): (subject: T) => boolean {
  return (subject) => !test(subject);
}

/** `String` throws on an object with a field named toString. */
export function textOf(value: unknown): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

export function toNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && NUMBER.test(value) ? Number(value) : Number.NaN;
}

function equals(operand: unknown): Test {
  if (operand === null) return (value) => value === undefined;
  if (typeof operand === 'number') return (value) => toNumber(value) === operand;
  if (typeof operand === 'object') throw invalid([], 'compares with a list or an object; use "in" for several values');
  const wanted = toBytes(String(operand));
  return (value) => value === wanted;
}

function comparison(holds: (value: number, limit: number) => boolean): (operand: unknown) => Test {
  return (operand) => {
    const limit = toNumber(operand);
    if (Number.isNaN(limit)) throw invalid([], 'needs a number to compare with');
    return (value) => holds(toNumber(value), limit);
  };
}

function matches(operand: unknown, ignoreCase: boolean): Test {
  if (typeof operand !== 'string') throw invalid([], 'needs a regular expression in a string');
  const regex = compileRegex(operand, ignoreCase ? 'i' : '');
  const start = ignoreCase ? '' : fixedStart(operand);
  return (value) => typeof value === 'string' && value.startsWith(start) && regex.exec(value) !== null;
}

/** What every match of an anchored pattern starts with. Among thousands of routes, it spares most of them a run. */
function fixedStart(pattern: string): string {
  if (pattern.includes('|')) return '';
  const [, text = '', next] = /^\^([\w/-]*)(.?)/s.exec(pattern) ?? [];
  // Anything else may lead to a quantifier of the last character.
  return next === '' || next === '$' || next === '[' || next === '.' ? text : text.slice(0, -1);
}

function isIn(operand: unknown): Test {
  if (!Array.isArray(operand)) throw invalid([], 'needs a list after "in"');
  const wanted = new Set<Value>(operand.map((item) => toBytes(textOf(item))));
  return (value) => wanted.has(value);
}

function has(operand: unknown): Test {
  const test = equals(operand);
  return (value) => (typeof value === 'object' ? value.some(test) : value !== undefined && test(value));
}

function matchesIp(operand: unknown): Test {
  const ranges = [operand].flat(2).map(textOf);
  if (ranges.length === 0) throw invalid([], 'needs at least one address after "ipmatch"');
  const inRanges = ipMatcher(ranges);
  return (value) => typeof value === 'string' && inRanges(value);
}
