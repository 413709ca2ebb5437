import { GwError } from '../errors.ts';
import { valueAt } from '../json.ts';

export type Selector = (value: unknown) => boolean;

/** Terms such as `env=prod`, `env!=prod`, `env` and `!env`, which must all hold. A term may list several, with commas. */
export function parseSelector(texts: readonly string[]): Selector {
  const tests = texts
    .flatMap((text) => text.split(','))
    .map((term): Selector => {
      const [, not, name, operator, wanted] = /^(!(?!.*=))?([^\s!=]+)(?:\s*(!=|==?)\s*(\S+))?$/.exec(term.trim()) ?? [];
      if (name === undefined)
        throw new GwError('USAGE', `"${term}" is not a label selector.`, {
          fix: 'Give one such as env=prod, env!=prod or env.',
        });
      const negated = not === '!' || operator === '!=';
      return (value) => {
        const label = valueAt(value, ['labels', name]);
        return (wanted === undefined ? label !== undefined : label === wanted) !== negated;
      };
    });
  return (value) => tests.every((holds) => holds(value));
}
