// `vars` against a model that interprets them, and shares no code with the compiler.
import { BlockList, isIP } from 'node:net';
import fc from 'fast-check';
import { expect } from 'vitest';
import { compileExpression } from '../../gateway/routing/expression.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import { fuzz } from './rounds.ts';

/** Each text that is a number, with that number. */
const NUMBERS = new Map(
  Object.entries({ 0: 0, 1: 1, '1.0': 1, '01': 1, ' 2': 2, '-1': -1, '.5': 0.5, '1e1': 10, 9: 9 }),
);
const ADDRESSES = ['192.0.2.1', '192.0.2.128', '192.0.3.1', '2001:db8::1', '2001:db9::1', '192.0.2.256'];
const TEXTS = [...NUMBERS.keys(), ...ADDRESSES, '', 'a', 'A', 'ab', 'é', '1x', 'true', 'null', 'undefined', 'Infinity'];
const PATTERNS = {
  '^a': (text) => text.startsWith('a'),
  b$: (text) => text.endsWith('b'),
  '\\.': (text) => text.includes('.'),
  '^$': (text) => text === '',
};
const ORDERS = { '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1] };

const numberOf = (value) => (typeof value === 'number' ? value : NUMBERS.get(value));

function isEqual(value, operand) {
  if (value === undefined || operand === null) return value === undefined && operand === null;
  return typeof operand === 'number' ? numberOf(value) === operand : value === `${operand}`;
}

function isWithin(address, range) {
  const [base, bits = isIP(base) === 4 ? 32 : 128] = range.split('/');
  const [list, family] = [new BlockList(), `ipv${isIP(base)}`];
  list.addSubnet(base, Number(bits), family);
  return isIP(address) === isIP(base) && list.check(address, family);
}

function passes(values, operator, operand) {
  const [first] = values;
  if (operator === '==') return isEqual(first, operand);
  if (operator === '~=') return !isEqual(first, operand);
  if (operator === 'has') return values.some((value) => isEqual(value, operand));
  if (first === undefined) return false;
  if (operator === 'in') return operand.some((item) => `${item}` === first);
  if (operator === '~~') return PATTERNS[operand](first);
  if (operator === '~*') return PATTERNS[operand](first.toLowerCase());
  if (operator === 'ipmatch') return operand.some((range) => isWithin(first, range));
  return ORDERS[operator].includes(Math.sign(numberOf(first) - numberOf(operand)));
}

function holds(node, request) {
  const [head, ...rest] = node;
  if (head in request) return passes(request[head], ...rest.slice(-2)) !== (rest[0] === '!');
  if (typeof head !== 'string') return holds(['AND', ...node], request);
  const met = rest.filter((child) => holds(child, request)).length;
  return { AND: met === rest.length, '!AND': met < rest.length, OR: met > 0, '!OR': met === 0 }[head.toUpperCase()];
}

const oneOf = (values) => fc.constantFrom(...values);
const listOf = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
const [text, number] = [oneOf(TEXTS), oneOf(NUMBERS.values())];
const comparison = fc.oneof(
  fc.tuple(oneOf(['==', '~=', 'has']), fc.oneof(text, number, oneOf([null, true]))),
  fc.tuple(oneOf(Object.keys(ORDERS)), fc.oneof(number, oneOf(NUMBERS.keys()))),
  fc.tuple(oneOf(['~~', '~*']), oneOf(Object.keys(PATTERNS))),
  fc.tuple(oneOf(['in']), listOf(fc.oneof(text, number))),
  fc.tuple(oneOf(['ipmatch']), listOf(oneOf(['192.0.2.0/25', '192.0.3.1', '0.0.0.0/0', '2001:db8::/32']))),
);
const term = fc.tuple(oneOf(['a', 'b']), oneOf([[], ['!']]), comparison).map((parts) => parts.flat());
const { group } = fc.letrec((tie) => ({
  group: fc
    .tuple(oneOf([[], 'AND', 'OR', '!AND', '!OR', 'or']), listOf(fc.oneof({ maxDepth: 3 }, term, term, tie('group'))))
    .map((parts) => parts.flat()),
}));
const { nonsense } = fc.letrec((tie) => ({
  nonsense: fc.array(
    fc.oneof(
      { maxDepth: 3 },
      oneOf(['a', '!', '==', '>', 'in', 'has', 'ipmatch', 'OR']),
      fc.jsonValue({ maxDepth: 1 }),
      oneOf([{ toString: 1 }]),
      tie('nonsense'),
    ),
    { maxLength: 4 },
  ),
}));
const values = fc.array(text, { maxLength: 2 });

const lookUp = (name, all) => (request) => {
  const bytes = (Object.hasOwn(request, name) ? request[name] : []).map((value) =>
    Buffer.from(value).toString('latin1'),
  );
  return all && bytes.length > 1 ? bytes : bytes[0];
};

function checkNonsense(vars, request) {
  let condition;
  try {
    condition = compileExpression(vars, lookUp);
  } catch (error) {
    expect(error).toBeInstanceOf(InvalidValue);
    expect(error.message).not.toMatch(/Cannot (convert|read)|is not a function/);
    return;
  }
  expect(condition(request)).toBeTypeOf('boolean');
}

fuzz('vars', {
  inputs: fc.record({ vars: group, nonsense, request: fc.record({ a: values, b: values }) }),
  cases: 3000,
  outcomes: ['met', 'unmet'],
  check({ vars, nonsense, request }) {
    checkNonsense(nonsense, request);
    const expected = holds(vars, request);
    expect(compileExpression(vars, lookUp)(request)).toBe(expected);
    return expected ? 'met' : 'unmet';
  },
});
