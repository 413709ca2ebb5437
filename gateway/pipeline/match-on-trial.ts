// Until a request has a route, the scheduler cannot tell that it will be slow. Matching can be redone, though.
import { scheduler } from '../overload/scheduler.ts';
import { endPatternTrial, startPatternTrial } from '../routing/pattern-time.ts';
import type { Context } from './context.ts';
import type { RuleView } from './rule-view.ts';

const TRIAL_MS = 5;
const WARY_TRIAL_MS = 1;

export const TOO_SLOW = Symbol('too slow');

/** Gives up soon on a slow pattern in `vars`, so that the request can be matched again in the slow lane. */
export function matchOnTrial(rules: RuleView, context: Context): ReturnType<RuleView['match']> | typeof TOO_SLOW {
  startPatternTrial(scheduler.isWary ? WARY_TRIAL_MS : TRIAL_MS);
  try {
    const match = rules.match(context);
    if (!endPatternTrial()) return match;
  } catch (error) {
    if (!endPatternTrial()) throw error;
  }
  scheduler.markSlow(context.exchange.peer);
  return TOO_SLOW;
}
