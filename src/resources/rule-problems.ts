import type { RuleProblem } from '../insight/apply.ts';
import { formatProblem, InvalidValue } from '../schema/problems.ts';
import type { Problem } from '../schema/types.ts';
import { describeRef, type ResourceRef } from './keys.ts';

export function problemOf({ kind, id }: ResourceRef, problem: Problem): RuleProblem {
  return { kind, id, path: problem.path, message: `invalid ${describeRef({ kind, id })}: ${formatProblem(problem)}` };
}

/** What `check` finds wrong with an object. */
export function problemsIn(ref: ResourceRef, check: () => unknown): RuleProblem[] {
  try {
    check();
    return [];
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return error.problems.map((problem) => problemOf(ref, problem));
  }
}
