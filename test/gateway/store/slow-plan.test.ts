import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { counterIn } from '../../support/slow-plan.ts';

describe('a plan that pauses', () => {
  test('loses no other commit in the embedded store', async () => {
    await using counter = await counterIn({});
    await Promise.all([20, 0, 5].map((ms) => counter.raise(() => sleep(ms))));
    expect(counter.count()).toBe(3);
  });
});
