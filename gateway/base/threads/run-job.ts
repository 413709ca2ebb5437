// Runs a small job on the event loop, and moves it to a thread if it turns out to be slow.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { withinTime } from '../watchdog.ts';
import { threadPool } from './pool.ts';
import type { Job, JobOwner, Task } from './task.ts';

export interface LoopJob<Input, Source, Compiled> extends Job<Input, Source, Compiled> {
  /** Whether it may run long between two calls of `checkpoint`, as a regular expression can. */
  readonly needsWatchdog: boolean;
}

/** More bytes go straight to a thread. */
export const MAX_LOOP_BYTES = 128 * 1024;
const JOB_MS = 20;
/** A first try may be slow through no fault of the job's: cold code, a collection, or a busy machine. */
const TRIES = 2;
/** Once jobs have taken this much of a turn of the event loop, the rest wait for the next. */
const TURN_MS = 20;
const NO_BYTES = Buffer.alloc(0);

let deadline = Number.POSITIVE_INFINITY;
let spentMs: number | undefined;
let turnEnd: Promise<void> | undefined;

/** For a task to call now and then. On the event loop, it throws once the job has had its time. */
export function checkpoint(): void {
  if (performance.now() > deadline) throw new Error('the job is too slow for the event loop');
}

/** Gives the output at once where it can. Otherwise it is as `ThreadPool.run`. */
export function runJob<Input, Output, Source, Compiled>(
  task: Task<Input, Output, Source, Compiled>,
  job: LoopJob<Input, Source, Compiled>,
  owner: JobOwner & { readonly ended: boolean },
  triesLeft = TRIES,
): Output | Promise<Output> {
  const { input, bytes = NO_BYTES, shared } = job;
  if (bytes.length > MAX_LOOP_BYTES || owner.ended || triesLeft === 0) return threadPool.run(task, job, owner);
  if (spentMs === undefined) setImmediate(startTurn);
  spentMs ??= 0;
  if (spentMs >= TURN_MS) {
    turnEnd ??= nextTurn();
    return turnEnd.then(() => runJob(task, job, owner, triesLeft));
  }
  const startedAt = performance.now();
  deadline = startedAt + JOB_MS;
  const run = (): Output => task.run(input, bytes, shared?.compiled as Compiled);
  try {
    return job.needsWatchdog ? withinTime(JOB_MS, task.name, run) : run();
  } catch {
    // If it was not the time, it fails in the thread in the same way.
    return Promise.resolve().then(() => runJob(task, job, owner, triesLeft - 1));
  } finally {
    deadline = Number.POSITIVE_INFINITY;
    spentMs += performance.now() - startedAt;
  }
}

function startTurn(): void {
  spentMs = undefined;
  turnEnd = undefined;
}
