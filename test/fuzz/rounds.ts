import fc from 'fast-check';
import { expect, inject, test } from 'vitest';

/** After this, a finding is reported as small as it has become. */
const SHRINKING_MS = 15_000;

/**
 * Runs `check` on rounds of `cases` inputs until the time is up. Each round has the next seed, so one replays alone.
 * `check` names the outcomes that it reached; a run without each of `outcomes` proved nothing, and fails.
 */
export function fuzz(target, { inputs, cases, outcomes, check, skip = false }) {
  test.skipIf(skip)(target, async () => {
    const { seed: firstSeed, seconds } = inject('fuzz');
    const end = performance.now() + seconds * 1000;
    const counts = {};
    let shrinkUntil = Number.POSITIVE_INFINITY;
    const property = fc.asyncProperty(inputs, async (input) => {
      if (performance.now() > shrinkUntil) return;
      try {
        for (const outcome of [await check(input)].flat()) counts[outcome] = (counts[outcome] ?? 0) + 1;
      } catch (error) {
        shrinkUntil = Math.min(shrinkUntil, performance.now() + SHRINKING_MS);
        throw error;
      }
    });
    let seed = firstSeed;
    do {
      const { failed, counterexample, errorInstance } = await fc.check(property, { seed, numRuns: cases });
      if (failed) {
        const replay = `npm run fuzz -- --target ${target} --seed ${seed} --seconds 0`;
        throw new Error(`Found ${fc.stringify(counterexample[0])}\nTo replay: ${replay}`, { cause: errorInstance });
      }
      seed++;
    } while (performance.now() < end);
    const summary = Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`);
    console.log(`${target}: ${summary.join(', ')}`);
    expect(Object.keys(counts)).toEqual(expect.arrayContaining(outcomes));
  });
}

/** Texts made of up to `maxLength` of these pieces. */
export const joined = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((chosen) => chosen.join(''));
