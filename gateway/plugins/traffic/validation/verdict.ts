// Runs a validation as a job: on the event loop if it is quick, and otherwise in a thread.

import { runJob } from '../../../base/threads/run-job.ts';
import type { Job, Task } from '../../../base/threads/task.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';
import type { RequestContext } from '../../api.ts';

export interface Verdict {
  /** Absent if it passes. */
  readonly reason?: string;
  /** What the upstream is to get in place of the body. */
  readonly bytes?: Buffer;
}

const PATTERN_TIME_LIMIT_MS = 250;
const PLAIN_TIME_LIMIT_MS = 5000;
const BYTES_PER_EXTRA_MS = 2000;

/** `check` throws a ValidationFailure, or may give the body as the upstream is to get it. */
export function validationTask<Input, Source, Compiled>(
  id: string,
  compile: (source: Source) => Compiled,
  check: (input: Input, compiled: Compiled, bytes: Buffer) => Buffer | undefined,
): Task<Input, Verdict, Source, Compiled> {
  return {
    id,
    name: 'the validation',
    compile,
    run(input, bytes, compiled) {
      try {
        const changed = check(input, compiled, bytes);
        return changed && changed !== bytes ? { bytes: changed } : {};
      } catch (error) {
        if (error instanceof ValidationFailure) return { reason: error.reason };
        throw error;
      }
    },
  };
}

export function validate<Input, Source, Compiled>(
  task: Task<Input, Verdict, Source, Compiled>,
  { input, bytes, shared }: Omit<Job<Input, Source, Compiled>, 'timeLimitMs'>,
  hasPatterns: boolean,
  context: RequestContext,
): Verdict | Promise<Verdict> {
  const extraMs = (bytes?.length ?? 0) / BYTES_PER_EXTRA_MS;
  const timeLimitMs = (hasPatterns ? PATTERN_TIME_LIMIT_MS : PLAIN_TIME_LIMIT_MS) + extraMs;
  return runJob(task, { input, bytes, shared, timeLimitMs, needsWatchdog: hasPatterns }, context);
}
