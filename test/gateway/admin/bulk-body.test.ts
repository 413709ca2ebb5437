import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asBadJson } from '../../../gateway/admin/admin-request.ts';
import { readBulk } from '../../../gateway/admin/bulk-body.ts';
import { decodeText } from '../../../src/text/decode.ts';
import { parseJson } from '../../../src/text/json.ts';

const ANY = {};
const inSlices = (bytes) => readBulk({ nonEmptyBody: async () => bytes }, ANY, 'admin').catch(({ message }) => message);

function atOnce(bytes) {
  try {
    return parseJson(decodeText(bytes));
  } catch (error) {
    return asBadJson(error).message;
  }
}

/** Long enough for its lists to be cut, and its text decoded, in several parts. */
const item = (index) => ({ id: index, text: `é😀 "],[{\\ ${'x'.repeat(900)}`, list: [[1], {}] });
const items = Array.from({ length: 80 }, (_, index) => item(index));
const TEXT = JSON.stringify({ a: items, flag: true, none: [], b: items.slice(40), o: { c: [1] } }, null, 1);

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['one line', Buffer.from(TEXT.replace(/\n */g, ''))],
  ['a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['raw line breaks in strings', Buffer.from(TEXT.replaceAll('é', '\n\n\t'))],
  ['a damaged byte', Buffer.concat([Buffer.from(TEXT), Buffer.of(0xff)])],
  ['a list that starts with a comma', Buffer.from(`{"a":[${' '.repeat(70_000)},1]}`)],
  ['a list that ends with one', Buffer.from(`{"a":[1${' '.repeat(70_000)},]}`)],
  ['a field given twice', Buffer.from('{"a":[1],"a":[2]}')],
  ['too deep', Buffer.from(`{"a":[1,\n${'['.repeat(63)}${']'.repeat(63)}]}`)],
  ['cut short', Buffer.from(TEXT.slice(0, 70_000))],
  ['no object', Buffer.from('[[1],[2]]')],
])('in slices, a body reads as it does at once: %s', async (_, bytes) => {
  expect(await inSlices(bytes)).toEqual(atOnce(bytes));
});

test('a slip anywhere gets the same message, with the same place', async () => {
  const places = [...TEXT.matchAll(/\n *.|.\n/g)].flatMap(({ index, 0: found }) => [index, index + found.length - 1]);
  const slip = fc.tuple(fc.constantFrom(...places), fc.constantFrom('', ...'",[]{}:x/'), fc.nat(1));
  await fc.assert(
    fc.asyncProperty(slip, async ([at, typed, dropped]) => {
      const bytes = Buffer.from(TEXT.slice(0, at) + typed + TEXT.slice(at + dropped));
      expect(await inSlices(bytes)).toEqual(atOnce(bytes));
    }),
    { seed: 1, numRuns: 60 },
  );
});
