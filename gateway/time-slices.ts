import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 20;

/** The items with their places, for long work that must let requests have a turn now and then. */
export async function* inSlices<T>(items: readonly T[], onPause?: (done: number) => void): AsyncIterable<[number, T]> {
  let pauseAt = performance.now() + SLICE_MS;
  for (const entry of items.entries()) {
    yield entry;
    if (performance.now() < pauseAt) continue;
    onPause?.(entry[0] + 1);
    await nextTurn();
    pauseAt = performance.now() + SLICE_MS;
  }
}
