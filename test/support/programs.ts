import { spawnSync } from 'node:child_process';

/** Whether a program that some tests need is missing. In CI that is a failure, not a reason to skip. */
export function lacks(program) {
  const missing = spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0;
  if (missing && process.env.CI) throw new Error(`${program} is needed in CI`);
  return missing;
}
