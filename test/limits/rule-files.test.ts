// The limits of a rules file in docs/rules.md, at each and one past it.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MAX_RULES_FILE_BYTES, RuleReader } from '../../src/declarative/rule-reader.ts';
import { parseFile } from '../../src/text/file.ts';
import { tempFile } from '../support/folders.ts';

const MIB = 1024 * 1024;

function errorsIn(text) {
  const reader = new RuleReader(String, 'content');
  reader.read(tempFile('rules.yaml', text));
  return reader.errors.map(({ message }) => message).join();
}

const nested = (levels, inner = '') => `${'['.repeat(levels)}${inner}${']'.repeat(levels)}`;
const list = (count, item) => `[${Array(count).fill(item)}]`;

test.each([
  {
    what: 'uses of an anchor',
    limit: 100_000,
    error: 'expand too far',
    fileOf: (count) => `x-a: &a 1\nx-b: ${list(count, '*a')}`,
  },
  {
    what: 'levels below its top',
    limit: 64,
    error: 'deeper than 64 levels',
    fileOf: (levels) => `x-a: ${nested(levels)}`,
  },
  {
    what: 'levels, some through an alias',
    limit: 64,
    error: 'deeper than 64 levels',
    fileOf: (levels) => `x-a: &a ${nested(30)}\nx-b: ${nested(levels - 30, '*a')}`,
  },
  {
    what: 'bytes once its aliases are expanded',
    limit: 64 * MIB,
    error: 'expand too far',
    // Keys count too: 3 bytes for each name, and 116 for the places in the list.
    fileOf: (size) =>
      `x-a: &a ${'x'.repeat(MIB - 8)}\nx-b: ${list(63, '*a')}\nx-c: ${'x'.repeat(size - 64 * (MIB - 8) - 125)}`,
  },
])('a file may have $limit $what', ({ limit, error, fileOf }) => {
  expect(errorsIn(fileOf(limit))).toBe('');
  expect(errorsIn(fileOf(limit + 1))).toContain(error);
});

test('a file may have 64 MiB', () => {
  const file = tempFile('rules.yaml', '');
  const lengthOf = (size) => {
    writeFileSync(file, Buffer.alloc(size, '#'));
    return parseFile(file, MAX_RULES_FILE_BYTES, (text) => text.length);
  };
  expect(lengthOf(64 * MIB)).toBe(64 * MIB);
  expect(() => lengthOf(64 * MIB + 1)).toThrow('over the limit of 64 MiB');
});
