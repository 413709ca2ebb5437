import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { bad, dim, good, type Line } from '../../tui/text/line.ts';
import { Catalogue } from '../../workshop/catalogue/catalogue.ts';
import { type Verdict, verify } from '../../workshop/runner/verify.ts';
import { Workshop } from '../../workshop/runner/workshop.ts';
import type { StackKind } from '../../workshop/stacks/stack.ts';
import { plainPage, printLines } from '../../workshop/text/print.ts';
import { reportLines } from '../../workshop/text/report-lines.ts';
import { Exit } from '../exit-codes.ts';
import { printNote } from '../output/messages.ts';

const OUTPUT_LINES = 10;

export async function verifyLessons(names: readonly string[], stack: StackKind = 'embedded'): Promise<void> {
  const [first = ''] = names;
  const isFolder = names.length === 1 && (/^\.{0,2}\//.test(first) || existsSync(resolve(first, 'course.yaml')));
  const catalogue = isFolder ? new Catalogue([resolve(first)]) : new Workshop().catalogue;
  const lessons = isFolder || names.length === 0 ? catalogue.lessons : names.flatMap((name) => catalogue.find(name));
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => stop.abort());
  let [passed, failed] = [0, 0];
  for await (const verdict of verify(catalogue, lessons, { stack, notify: printNote, signal: stop.signal })) {
    printLines(verdictLines(verdict));
    if (verdict.flaw) failed++;
    else passed++;
  }
  const untried = lessons.length - passed - failed;
  printLines([[`${passed} passed, ${failed} failed${untried > 0 ? `, ${untried} not tried` : ''}`]]);
  if (passed < lessons.length) process.exitCode = Exit.failure;
}

function verdictLines({ lesson, flaw, refusals }: Verdict): Line[] {
  const refused = refusals.map(({ name, reason }): Line => [`    refuses "${name}": `, dim(reason)]);
  if (!flaw) return [[good('✓ '), lesson.id, dim(': fails before, passes after gw and after curl')], ...refused];
  const output = flaw.output?.trim().split(/\r?\n/).slice(-OUTPUT_LINES) ?? [];
  const details = [...output.map((line) => [dim(line)]), ...(flaw.report ? reportLines(flaw.report, plainPage()) : [])];
  return [[bad('✗ '), `${lesson.id}: ${flaw.problem}`], ...details.map((line) => ['    ', ...line])];
}
