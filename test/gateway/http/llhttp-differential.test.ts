import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { damaged, expectRefusalOrSameReading, expectSameReading, request, response } from '../../support/llhttp.ts';

describe.each([
  { side: 'request', message: request },
  { side: 'response', message: response },
])('a $side', ({ side, message }) => {
  test('that is valid reads the same in gw and llhttp', async () => {
    const property = fc.asyncProperty(message, (text) => expectSameReading(side, text));
    await fc.assert(property, { seed: 9112, numRuns: 300 });
  });

  test('that is damaged is refused by gw, or reads the same in both', async () => {
    const outcomes = { refused: 0, excused: 0, compared: 0 };
    const property = fc.asyncProperty(damaged(message), async (text) => {
      outcomes[await expectRefusalOrSameReading(side, text)]++;
    });
    await fc.assert(property, { seed: 9112, numRuns: 1500 });
    expect(Math.min(outcomes.refused, outcomes.compared)).toBeGreaterThan(200);
  });
});
