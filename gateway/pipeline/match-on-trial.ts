// Until a request has a route, the scheduler cannot tell that it will be slow. Matching can be redone, though.
import { scheduler } from '../base/overload/scheduler.ts';
import { endPatternTrial, startPatternTrial } from '../routing/pattern-time.ts';
import type { Context } from './context.ts';
import type { RuleView } from './rule-view.ts';

export const TOO_SLOW = Symbol('too slow');

/** Gives up soon on a slow pattern in `vars`, so that the request can be matched again in the slow lane. */
export function matchOnTrial(rules: RuleView, context: Context): ReturnType<RuleView['match']> | typeof TOO_SLOW {
  startPatternTrial();
  try {
    const match = rules.match(context);
    if (!endPatternTrial()) return match;
  } catch (error) {
    if (!endPatternTrial()) throw error;
  }
  scheduler.markSlow(context.exchange.peer);
  return TOO_SLOW;
}
