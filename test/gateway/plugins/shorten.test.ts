import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shortened } from '../../../gateway/plugins/observability/log-entry/shorten.ts';

test('any entry is shortened to valid JSON that fits', () => {
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: 'binary' }),
    fc.string({ unit: 'binary', maxLength: 400, size: 'max' }),
  );
  const property = fc.property(
    fc.dictionary(fc.string(), value),
    fc.integer({ min: 30, max: 1500 }),
    (entry, bytes) => {
      const text = shortened(entry, bytes, (json) => json);
      expect([JSON.parse(text).gw_truncated, Buffer.byteLength(text) <= bytes, /\\ud[89ab]/.test(text)]).toEqual([
        true,
        true,
        false,
      ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
