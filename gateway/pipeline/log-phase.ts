// The plugins' last turn at a request: masks first, then the global rules' loggers, and then the route's.
import { describeError } from '../../src/errors.ts';
import type { ResponseContext } from '../sdk/request-context.ts';
import type { Chain, Step } from './chain.ts';
import type { Context } from './context.ts';
import type { Responder } from './forwarder.ts';
import { maskForLogs } from './masking.ts';
import type { StepRunner } from './response-filters.ts';

export interface LogRunner extends StepRunner, Pick<Responder, 'report'> {
  onError(error: unknown): void;
}

export function applyMasks(context: Context, global: Chain, route: Chain, runner: LogRunner): void {
  if (global.mask.length + route.mask.length === 0) return;
  maskForLogs(context, [...global.mask, ...route.mask], (error) =>
    runner.report('error', 'cannot mask a part of the request, so it is not logged', { cause: describeError(error) }),
  );
}

/** One that fails does not keep the others from running. */
export function runLogSteps(steps: Chain['log'], runner: LogRunner): void {
  for (const step of steps) runLogStep(step, runner);
}

export function endRequest(context: Context, runner: LogRunner): void {
  const releases = context.end();
  if (releases) for (const run of releases) runLogStep({ plugin: '', phase: 'log', run }, runner);
}

function runLogStep(step: Step<(context: ResponseContext) => void>, runner: LogRunner): void {
  try {
    runner.runStep(step);
  } catch (error) {
    runner.onError(error);
  }
}
