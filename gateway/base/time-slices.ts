// Long work on the event loop, cut into slices so that requests have a turn between them.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** For all such work in one turn together. A request needs several turns, and waits for a slice in each. */
const SLICE_MS = 5;
/** What each piece of work gets in a turn that others have used up, so that short work is not held back by long. */
const LEAST_SLICE_MS = 1;

/** Work that yields wherever it may be paused. */
export type Work<Result = void> = Generator<void, Result, void>;

let sharedEnd: number | undefined;

/** When work that starts or resumes now has to pause. */
function endOfSlice(): number {
  const now = performance.now();
  if (sharedEnd === undefined) {
    sharedEnd = now + SLICE_MS;
    void nextTurn().then(() => {
      sharedEnd = undefined;
    });
  }
  return Math.max(sharedEnd, now + LEAST_SLICE_MS);
}

/** The items with their places. */
export async function* inSlices<T>(items: readonly T[], onPause?: (done: number) => void): AsyncIterable<[number, T]> {
  let pauseAt = endOfSlice();
  for (const entry of items.entries()) {
    yield entry;
    if (performance.now() < pauseAt) continue;
    onPause?.(entry[0] + 1);
    await nextTurn();
    pauseAt = endOfSlice();
  }
}

/** Work that fits in a slice runs to its end before this returns. */
export async function runInSlices<Result>(work: Work<Result>): Promise<Result> {
  for (let pauseAt = endOfSlice(); ; ) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < pauseAt) continue;
    await nextTurn();
    pauseAt = endOfSlice();
  }
}

export function runAtOnce<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

export function* each<T>(items: Iterable<T>, visit: (item: T) => unknown): Work {
  for (const item of items) {
    visit(item);
    yield;
  }
}

/** Leaves out the items for which `convert` gives nothing. */
export function* mapped<T, U>(items: Iterable<T>, convert: (item: T) => U | undefined): Work<U[]> {
  const results: U[] = [];
  for (const item of items) {
    const result = convert(item);
    if (result !== undefined) results.push(result);
    yield;
  }
  return results;
}

const SORTED_AT_ONCE = 2048;

/** A stable merge sort. */
export function* sorted<T>(items: readonly T[], compare: (a: T, b: T) => number): Work<T[]> {
  yield;
  if (items.length <= SORTED_AT_ONCE) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = yield* sorted(items.slice(0, middle), compare);
  const right = yield* sorted(items.slice(middle), compare);
  const merged: T[] = [];
  let [l, r] = [0, 0];
  while (l < left.length && r < right.length) {
    const next = compare(left[l] as T, right[r] as T) <= 0 ? left[l++] : right[r++];
    if (merged.push(next as T) % SORTED_AT_ONCE === 0) yield;
  }
  return merged.concat(left.slice(l), right.slice(r));
}

export function* joined(pieces: readonly Buffer[]): Work<Buffer> {
  const whole = Buffer.allocUnsafe(pieces.reduce((size, { length }) => size + length, 0));
  let at = 0;
  yield* each(pieces, (piece) => {
    at += piece.copy(whole, at);
  });
  return whole;
}
