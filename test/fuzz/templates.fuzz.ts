// Templates are built from parts whose output is known, so the check needs no second parser.
import fc from 'fast-check';
import { expect } from 'vitest';
import { compileTemplate } from '../../gateway/sdk/template.ts';
import { fuzz, joined } from './rounds.ts';

const bytesOf = (text) => Buffer.from(text).toString('latin1');
const SYNTAX = ['$', '${', '}', '{', '\\', '??', ' ', 'a', 'b_2', '1', '.', '\n', 'é', '😀', '$&', 'post_arg'];
const name = fc.constantFrom('a', 'b_2', 'post_arg.x.y', '0', '1', '12');
// A value that looks like a template must stay as it is.
const value = fc.option(joined(SYNTAX, 4).map(bytesOf), { nil: undefined, freq: 3 });

const part = fc.oneof(
  joined(SYNTAX, 4).map((text) => ({ written: `-${text.replaceAll('$', () => '\\$')}-`, text: `-${text}-` })),
  fc.constant({ written: '$-', text: '$-' }),
  name.chain((name) =>
    fc.constantFrom(`$${name}`, `\${${name}}`, `\${ ${name} }`).map((written) => ({ written, name })),
  ),
  fc
    .tuple(name, fc.constantFrom('??', ' ?? '), joined(['x', 'é', '$a', '??', '{', 'x y'], 3))
    .map(([name, mark, fallback]) => ({ written: `\${${name}${mark}${fallback}}`, name, fallback })),
);

fuzz('templates', {
  inputs: fc.record({
    parts: fc.array(part, { maxLength: 5 }),
    variables: fc.record({ a: value, b_2: value, 'post_arg.x.y': value }),
    captures: fc.array(value, { maxLength: 2 }),
    nonsense: joined(SYNTAX, 12),
  }),
  cases: 3000,
  outcomes: ['constant', 'variable'],
  check({ parts, variables, captures, nonsense }) {
    const compile = (text) => compileTemplate(text, (name) => (context) => context[name]);
    expect(compile(nonsense).render(variables, captures)).toMatch(/^[\0-\xff]*$/);

    const template = compile(parts.map(({ written }) => written).join(''));
    const output = (known) =>
      parts.map(({ text, name, fallback = '' }) => known[name] ?? bytesOf(text ?? fallback)).join('');
    const isConstant = parts.every(({ name }) => name === undefined);
    const isResolved = parts.some(({ name, fallback }) => (variables[name] ?? fallback) !== undefined);
    expect(template.render(variables, captures)).toBe(output({ ...variables, ...captures }));
    expect(template.renderIfResolved(variables)).toBe(isResolved ? output(variables) : undefined);
    expect(template.constant).toBe(isConstant ? output({}) : undefined);
    return isConstant ? 'constant' : 'variable';
  },
});
