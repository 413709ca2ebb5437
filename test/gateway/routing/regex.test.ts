import { expect, test } from 'vitest';
import { toBytes } from '../../../gateway/http/bytes.ts';
import { compileRegex } from '../../../gateway/routing/regex.ts';

test.each([
  ['(?i)^abc$', 'aBC', 'abd'],
  ['^a(?i:b)c', 'aBc', 'aBC'],
  ['(a(?i)b)c', 'aBc', 'aBC'],
  ['(?i)^[^a-c]$', 'D', 'B'],
  ['\\Aab\\z', 'ab', 'ab\n'],
  ['ab$', 'ab\n', 'ab\n\n'],
  ['(?m)^b$', 'a\nb\nc', 'abc'],
  ['^a.b', 'a\rb', 'a\nb'],
  ['(?s)^a.b', 'a\nb', 'ab'],
  ['(?x) a \\  b + # why', 'a bb', 'ab'],
  ['^[[:alpha:]_]+[[:^digit:]]$', 'a_Z-', 'a]1'],
  ['^[]a-]+$', ']-a', 'b'],
  ['^[\\w-.]+$', 'a-.', 'a,'],
  ['^\\Qa.*\\E+$', 'a.**', 'abc'],
  ['^(?P<x>a|b)(?P=x)\\1$', 'bbb', 'bab'],
  ['^/(?!admin)(?<=/)', '/user', '/admin'],
  ['^a{,2}\\x41\\h$', 'a{,2}A\t', 'aaA '],
  ['^\\S+$', 'à', 'a b'],
  ['^é..$', 'éé', 'éa'],
  ['^\\101\\12[\\102]$', 'A\nB', 'A\nC'],
  ['[[:<:]]a[[:>:]]', 'b a', 'ba <]ab'],
  ['(?i)^[[:^lower:]]$', '1', 'A'],
  ['(?xx)^[a b]$', 'b', ' '],
  ['(?x)^Å.$', 'é', 'Åa'],
  ['(?x)^a+ ?b', 'aab', 'b'],
  ['^\\0\\Q\\E1\\E$', '\x001', '\x01'],
  ['^(?#\\Q)a+$', 'aa', 'a+'],
  ['^a++[ab]', 'aab', 'aaa'],
  ['^(?:a|b*)*+c', 'abbac', 'abd'],
  ['^(?>a|ab)c', 'ac', 'abc'],
  ['^a?+(.)(?>x*)\\1', 'abxb', 'axa'],
  ['(?<=(?>a)b{2}+)c', 'abbc', 'abc'],
])('%s matches %j and not %j', (pattern, hit, miss) => {
  const regex = compileRegex(pattern);
  expect([regex.exec(toBytes(hit)) !== null, regex.exec(toBytes(miss))]).toEqual([true, null]);
});

test.each([
  ['(?>a)\\1', 'Invalid escape'],
  ['(?<=a?+)b', 'look-behind'],
  ['(a)(?1)', 'recursion'],
  ['(?(1)a|b)', 'conditions'],
  ['\\p{L}', '\\p'],
  ['(?=a\\K)', '\\K in a look'],
  ['(.??)*+a', 'tries the empty string first'],
  ['(?>(?:a*|b)+)c', 'tries the empty string first'],
  ['(?:a\\K|b)+', '\\K in a repeated group'],
  ['(?U)a', '(?U)'],
  ['(?^)a', 'the option (?^)'],
  ['[a', 'never closed'],
  ['a)', 'has no ('],
  ['*a', 'nothing to repeat'],
  ['(a)\\2', 'Invalid escape'],
])('%s is refused by name', (pattern, named) => {
  expect(() => compileRegex(pattern)).toThrow(named);
});

test('atomic groups and \\K leave no trace in a match', () => {
  const regex = compileRegex('(?>(a)+)=\\K(?<value>\\d++)');
  const match = regex.exec('-aa=12', 0);
  expect([[...match], match.index, match.groups]).toEqual([['12', 'a', '12'], 4, { value: '12' }]);
  expect([...match.indices]).toEqual([
    [4, 6],
    [2, 3],
    [4, 6],
  ]);
  expect(regex.execAll('a=1 a=2').map(({ index }) => index)).toEqual([2, 6]);
  expect(regex.replace('a=1 b=2 a=3', ([, name]) => name, 'global')).toBe('a=a b=2 a=a');
});

test.each(['(a|a)*$!', '(a*)*!', 'a*a*a*a*a*a*!', `^${'a?'.repeat(40)}${'a'.repeat(40)}!`])(
  '%s is stopped',
  (pattern) => {
    expect(() => compileRegex(pattern).exec('a'.repeat(2000))).toThrow('ran for more than');
  },
);
