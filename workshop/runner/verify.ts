// Proves that each lesson starts unsolved, and that each form of its solution, as printed, solves it.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { describeError } from '../../src/errors.ts';
import { BUILT_IN_COURSES, type Catalogue } from '../catalogue/catalogue.ts';
import { type Lesson, SOLUTION_FORMS, type SolutionForm } from '../catalogue/lesson.ts';
import type { Report } from '../checks/run-check.ts';
import { ANY_PORTS } from '../stacks/gateway-process.ts';
import type { Notify, StackKind } from '../stacks/stack.ts';
import { Folder } from '../storage/folder.ts';
import { pathWithGw, solutionScript } from './shell.ts';
import { Workshop } from './workshop.ts';

const SOLUTION_MS = 120_000;

export interface Verdict {
  readonly lesson: Lesson;
  /** Absent if all is well. */
  readonly flaw?: { readonly problem: string; readonly output?: string; readonly report?: Report };
}

export interface VerifyOptions {
  readonly stack: StackKind;
  readonly notify: Notify;
  readonly signal: AbortSignal;
}

/** In a GW_HOME of its own, so that the learner's workshop is left alone. */
export async function* verify(
  catalogue: Catalogue,
  lessons: readonly Lesson[],
  { stack, notify, signal }: VerifyOptions,
): AsyncGenerator<Verdict> {
  const home = mkdtempSync(join(tmpdir(), 'gw-verify-'));
  const workshop = new Workshop(new Folder(join(home, 'workshop')), catalogue, ANY_PORTS);
  try {
    linkCourses(lessons, workshop.folder);
    await workshop.stacks.start(stack, notify, () => workshop.folder.prepare());
    for (const lesson of lessons) {
      let flaw: Verdict['flaw'];
      for (const form of SOLUTION_FORMS)
        flaw ??= await flawOf(workshop, home, lesson, form).catch((error) => ({ problem: describeError(error) }));
      if (signal.aborted) return;
      yield { lesson, flaw };
    }
  } finally {
    await workshop.stacks.last?.stack.down(workshop.stacks.last.ports, { forget: true });
    rmSync(home, { recursive: true, force: true });
  }
}

/** A solution's own `gw workshop` commands must know its lesson too. */
function linkCourses(lessons: readonly Lesson[], { courses }: Folder): void {
  mkdirSync(courses, { recursive: true });
  for (const folder of new Set(lessons.map(({ course }) => resolve(course.folder))))
    if (dirname(folder) !== resolve(BUILT_IN_COURSES)) symlinkSync(folder, join(courses, basename(folder)));
}

async function flawOf(workshop: Workshop, home: string, lesson: Lesson, form: SolutionForm): Promise<Verdict['flaw']> {
  const active = await workshop.enter({ lesson, afresh: true }, () => {});
  if (!(await workshop.check(active)).failure) return { problem: 'the check passes before anything is done' };
  const env = { ...process.env, GW_HOME: home, PATH: pathWithGw(workshop.folder) };
  const { isOk, output } = await runScript(solutionScript(active.lesson, form, false), home, env);
  if (!isOk) return { problem: `the ${form} solution ends with an error`, output };
  const report = await workshop.check(active);
  return report.failure && { problem: `the check fails after the ${form} solution`, output, report };
}

function runScript(script: string, cwd: string, env: NodeJS.ProcessEnv): Promise<{ isOk: boolean; output: string }> {
  return new Promise((settle) => {
    execFile('sh', ['-ec', script], { cwd, env, timeout: SOLUTION_MS }, (error, stdout, stderr) =>
      settle({ isOk: !error, output: stdout + stderr }),
    ).stdin?.end();
  });
}
