import { type Context, createContext, Script } from 'node:vm';
import { errorCode } from '../src/errors.ts';

let watched: { script: Script; context: Context } | undefined;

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
    if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Error(`${what} ran for more than ${Math.round(limitMs)} ms`);
  } finally {
    context.work = undefined;
  }
}
