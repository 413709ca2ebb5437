// Proves that each lesson starts unsolved, refuses its wrong answers, and is solved by each form of its solution.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { describeError } from '../../src/errors.ts';
import { BUILT_IN_COURSES, type Catalogue } from '../catalogue/catalogue.ts';
import { type Lesson, SOLUTION_FORMS, type SolutionForm, type WrongAnswer } from '../catalogue/lesson.ts';
import type { Report } from '../checks/run-check.ts';
import { ANY_PORTS } from '../stacks/gateway-process.ts';
import type { Notify, StackKind } from '../stacks/stack.ts';
import { Folder } from '../storage/folder.ts';
import { launchOf, pathWithGw, solutionScript } from './shell.ts';
import { type ActiveLesson, Workshop } from './workshop.ts';

const SOLUTION_MS = 120_000;

export interface Flaw {
  readonly problem: string;
  readonly output?: string;
  readonly report?: Report;
}

/** A wrong answer that the check has refused. */
export interface Refusal {
  readonly name: string;
  readonly reason: string;
}

export interface Verdict {
  readonly lesson: Lesson;
  readonly refusals: readonly Refusal[];
  /** Absent if all is well. */
  readonly flaw?: Flaw;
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
      const trial = new LessonTrial(workshop, home, lesson, signal);
      const flaw = await trial.findFlaw().catch((error) => ({ problem: describeError(error) }));
      if (signal.aborted) return;
      yield { lesson, flaw, refusals: trial.refusals };
    }
  } finally {
    workshop.stopTraffic();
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

class LessonTrial {
  readonly refusals: Refusal[] = [];
  readonly #workshop: Workshop;
  readonly #home: string;
  readonly #lesson: Lesson;
  readonly #signal: AbortSignal;

  constructor(workshop: Workshop, home: string, lesson: Lesson, signal: AbortSignal) {
    this.#workshop = workshop;
    this.#home = home;
    this.#lesson = lesson;
    this.#signal = signal;
  }

  /**
   * The wrong answers come first, since some of what a solution leaves, such as metrics, outlasts a reset. The untouched
   * lesson is checked between the two solutions, which also shows that the second does not live off the first.
   */
  async findFlaw(): Promise<Flaw | undefined> {
    const [first, second] = SOLUTION_FORMS;
    const trials = [
      ...(this.#lesson.wrong_answers ?? []).map((_, index) => (active: ActiveLesson) => this.#tryWrong(active, index)),
      (active: ActiveLesson) => this.#trySolution(active, first),
      async (active: ActiveLesson) => (await this.#tryUntouched(active)) ?? this.#trySolution(active, second),
    ];
    for (const trial of trials) {
      const flaw = await trial(await this.#workshop.enter({ lesson: this.#lesson, afresh: true }, () => {}));
      if (flaw || this.#signal.aborted) return flaw;
    }
    return undefined;
  }

  async #tryUntouched(active: ActiveLesson): Promise<Flaw | undefined> {
    const report = await this.#workshop.check(active);
    return report.failure ? spoilerIn(report, active.lesson) : { problem: 'the check passes before anything is done' };
  }

  async #tryWrong(active: ActiveLesson, index: number): Promise<Flaw | undefined> {
    const { name, run, reason: wanted } = (active.lesson.wrong_answers ?? [])[index] as WrongAnswer;
    const { cwd, env } = launchOf('shell', active.running);
    const { isOk, output } = await runScript(run, cwd, { ...env, GW_HOME: this.#home });
    if (!isOk) return { problem: `the wrong answer "${name}" ends with an error`, output };
    const report = await this.#workshop.check(active);
    if (!report.failure) return { problem: `the check passes after the wrong answer "${name}"`, output };
    const reason = onOneLine(report.failure.cause);
    if (!reason.includes(onOneLine(wanted)))
      return { problem: `the wrong answer "${name}" fails, but its reason lacks "${wanted}"`, output, report };
    this.refusals.push({ name, reason });
    return spoilerIn(report, active.lesson);
  }

  async #trySolution(active: ActiveLesson, form: SolutionForm): Promise<Flaw | undefined> {
    const env = { ...process.env, GW_HOME: this.#home, PATH: pathWithGw(this.#workshop.folder) };
    const { isOk, output } = await runScript(solutionScript(active.lesson, form, false), this.#home, env);
    if (!isOk) return { problem: `the ${form} solution ends with an error`, output };
    const report = await this.#workshop.check(active);
    return report.failure && { problem: `the check fails after the ${form} solution`, output, report };
  }
}

const onOneLine = (text: string): string => text.replace(/\s+/g, ' ').trim();

function spoilerIn(report: Report, { title, explanation, task, spoilers = [] }: Lesson): Flaw | undefined {
  const shown = [title, explanation, task, ...report.goals, ...Object.values(report.failure ?? {}).flat()];
  const text = onOneLine(shown.join(' ')).toLowerCase();
  const spoiler = spoilers.find((words) => text.includes(words.toLowerCase()));
  return spoiler === undefined ? undefined : { problem: `the lesson or its check gives away "${spoiler}"`, report };
}

function runScript(script: string, cwd: string, env: NodeJS.ProcessEnv): Promise<{ isOk: boolean; output: string }> {
  return new Promise((settle) => {
    execFile('sh', ['-ec', script], { cwd, env, timeout: SOLUTION_MS }, (error, stdout, stderr) =>
      settle({ isOk: !error, output: stdout + stderr }),
    ).stdin?.end();
  });
}
