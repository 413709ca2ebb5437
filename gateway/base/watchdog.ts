import { type Context, createContext, Script } from 'node:vm';
import { errorCode } from '../../src/errors.ts';
import { CpuStopwatch } from './overload/cpu-clock.ts';

/** The CPU clock is this coarse. */
const SLACK_MS = 5;
const MAX_TRIES = 10;

let watched: { script: Script; context: Context } | undefined;

class RanTooLong extends Error {}

export const ranTooLong = (what: string, limitMs: number): Error =>
  new RanTooLong(`${what} ran for more than ${Math.round(limitMs)} ms`);

/**
 * Stops `work` wherever it is after `limitMs`, and then throws that `what` ran too long.
 * It starts a thread, which costs about a request's CPU.
 */
export function withinTime<T>(limitMs: number, what: string, work: () => T): T {
  watched ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = watched;
  try {
    return script.runInContext(Object.assign(context, { work }), { timeout: Math.ceil(limitMs) });
  } catch (error) {
    throw errorCode(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? ranTooLong(what, limitMs) : error;
  } finally {
    context.work = undefined;
  }
}

/**
 * Like `withinTime`, for work that can start over. The watchdog goes by the wall clock,
 * so work that it stopped while the process was throttled or paused runs again, with the CPU time that is left.
 */
export function withinCpuTime<T>(limitMs: number, what: string, work: () => T, spentMs = 0): T {
  const stopwatch = new CpuStopwatch().start();
  let leftMs = limitMs - spentMs;
  for (let tries = 1; ; tries++) {
    try {
      return withinTime(leftMs, what, work);
    } catch (error) {
      if (!(error instanceof RanTooLong)) throw error;
      leftMs = limitMs - spentMs - stopwatch.elapsedMs();
      if (leftMs < SLACK_MS || tries === MAX_TRIES) throw ranTooLong(what, limitMs);
    }
  }
}
