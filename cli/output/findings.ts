import type { Finding } from '../../src/insight/findings.ts';
import { colours } from './messages.ts';
import { hanging } from './paragraph.ts';

const LABEL_WIDTH = 9;

/** `margin` is how many columns the caller puts before each line. */
export function findingLines({ severity, problem, fix }: Finding, margin = 0): string[] {
  const { red, yellow, dim } = colours(process.stdout);
  const label = (severity === 'error' ? red : yellow)(severity.padEnd(LABEL_WIDTH - 1));
  return [
    ...hanging(`${label} `, LABEL_WIDTH, problem, { margin }),
    ...hanging(`${dim('    fix:')} `, LABEL_WIDTH, fix, { margin }),
  ];
}
