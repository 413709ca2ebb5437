import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LocalState } from '../../../gateway/state/local-state.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['performance', 'setInterval'] }));
afterEach(() => vi.useRealTimers());

const admitted = (counters, quota) => Array.from({ length: 20 }).filter(() => counters.take('k', quota).allowed).length;

test.each([
  { sliding: false, expected: [10, 10, 10] },
  { sliding: true, expected: [10, 3, 10] },
])('with sliding $sliding, bursts at 0, 1.3 and 4 windows get $expected', ({ sliding, expected }) => {
  const counters = new LocalState().counters('scope');
  const bursts = [0, 13_000, 27_000].map((wait) => {
    vi.advanceTimersByTime(wait);
    return admitted(counters, { limit: 10, windowMs: 10_000, sliding });
  });
  expect(bursts).toEqual(expected);
});

test("a flood of keys evicts its own oldest counters, not another rule's", () => {
  const state = new LocalState();
  const quota = { limit: 1, windowMs: 60_000, sliding: false };
  const [quiet, flooded] = [state.counters('quiet'), state.counters('flooded')];
  void quiet.take('k', quota);
  for (let key = 0; key < 500_000 - 1; key++) void flooded.take(String(key), quota);
  expect(flooded.take('0', quota).allowed).toBe(false);
  void flooded.take('one more', quota);
  expect([quiet.take('k', quota).allowed, flooded.take('0', quota).allowed]).toEqual([false, true]);
});
