import { describeError, GwError } from '../errors.ts';
import { formatPath, type Path } from '../json.ts';
import type { Problem } from './types.ts';

const MOST_SHOWN = 5;
/** Of one value's faults, or its warnings. Putting a hundred thousand into words would hold up everything else. */
export const MOST_PROBLEMS = 200;

/** A value that was refused, with each field at fault. */
export class InvalidValue extends GwError {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    const shown = problems.slice(0, MOST_SHOWN).map(formatProblem);
    if (problems.length > MOST_SHOWN) shown.push(`and ${problems.length - MOST_SHOWN} more`);
    super('INVALID', shown.join('; '));
    this.problems = problems;
  }
}

export function formatProblem({ path, message }: Problem): string {
  return `${path.length > 0 ? `\`${formatPath(path)}\`` : 'it'} ${message}`;
}

export function invalid(path: Path, message: string): InvalidValue {
  return new InvalidValue([{ path, message }]);
}

export function lacking(path: Path, message: string): InvalidValue {
  return new InvalidValue([{ path, message, lacking: true }]);
}

export function under(path: Path, problem: Problem): Problem {
  return { ...problem, path: [...path, ...problem.path] };
}

/** Runs `work`, and blames whatever it throws on the field at `path`. */
export function inField<T>(path: Path, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InvalidValue) throw new InvalidValue(error.problems.map((problem) => under(path, problem)));
    throw invalid(path, `cannot be used: ${describeError(error)}`);
  }
}
