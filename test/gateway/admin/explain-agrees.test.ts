import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startComparing, world } from '../../support/explain-worlds.ts';

test('explain agrees with real traffic', async () => {
  const compare = await startComparing();
  const outcomes = [];
  await fc.assert(
    fc.asyncProperty(world, async (each) => void outcomes.push(...(await compare(each)))),
    { seed: 5, numRuns: 50, endOnFailure: true },
  );
  expect(outcomes).toEqual(expect.arrayContaining(['proxied', '302', '400', '401', '403', '404', '418', '503']));
});
