import { withProductionReact } from '../../tui/main.ts';
import { bold, dim, type Line } from '../../tui/text/line.ts';
import { SOLUTION_FORMS, type SolutionForm } from '../../workshop/catalogue/lesson.ts';
import { hasJoined, JOIN_LINE, solutionScript } from '../../workshop/runner/shell.ts';
import { type ActiveLesson, Workshop } from '../../workshop/runner/workshop.ts';
import type { StackKind } from '../../workshop/stacks/stack.ts';
import { doneCount, hintLines, lessonLines, listEntry, nameOf } from '../../workshop/text/lesson-lines.ts';
import { plainPage, printLines } from '../../workshop/text/print.ts';
import { codeLines, proseLines } from '../../workshop/text/prose.ts';
import { DONE, reportLines } from '../../workshop/text/report-lines.ts';
import { Exit } from '../exit-codes.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';
import { insistOnConsent } from '../output/prompts.ts';
import { hasScreen } from '../ui/wanted.ts';
import { enter, enterAndLeaveRunning } from './enter.ts';

const prose = (text: string): Line[] => proseLines(text, plainPage());

export async function start(name: string | undefined, flags: { stack?: StackKind; plain?: boolean }): Promise<void> {
  const workshop = new Workshop();
  const lesson = name === undefined ? workshop.due : workshop.firstOpen(workshop.catalogue.find(name));
  const entry = { lesson, stack: flags.stack };
  // In a shell that the view has opened, a second view would only confuse.
  if (flags.plain || !hasScreen() || process.env.GW_WORKSHOP)
    return printLesson(workshop, await enterAndLeaveRunning(workshop, entry));
  const active = await enter(workshop, entry);
  const { openView } = await withProductionReact(() => import('../../workshop/view/open.ts'));
  try {
    await openView(workshop, active);
  } finally {
    const stops = workshop.hasStarted && active.running.kind === 'embedded';
    if (stops) await workshop.down();
    const more = stops || !(await workshop.stacks.running()) ? '' : ' `gw workshop down` stops its gateway.';
    printNote(`Your progress is saved. Run \`gw workshop\` to go on.${more}`);
  }
}

function printLesson(workshop: Workshop, { lesson, running }: ActiveLesson): void {
  const join = `First point your shell at the workshop's gateway:\n\n    ${JOIN_LINE}`;
  printLines([
    [bold(nameOf(lesson)), dim(`  (${lesson.course.title})`)],
    [],
    ...lessonLines(lesson, workshop.openHintCount(lesson), plainPage()),
    [],
    ...(hasJoined(running) ? [] : [...prose(join), []]),
    ...prose('`gw workshop check` checks your work, and `gw workshop hint` gives a hint.'),
  ]);
}

export async function list(format: Format): Promise<void> {
  const workshop = new Workshop();
  const { lessons } = workshop.catalogue;
  const progress = { ...workshop.progress.read(), current: workshop.current.id };
  if (format !== 'table') {
    const entries = lessons.map(({ number, id, title, course }) => ({
      number,
      id,
      title,
      course: course.title,
      done: progress.done.includes(id),
      current: id === progress.current,
    }));
    return printData(format, entries);
  }
  const rows = lessons.flatMap((lesson, index): Line[] => {
    const { course } = lesson;
    const heading = course === lessons[index - 1]?.course ? [] : [[], [bold(course.title), dim(`  ${course.summary}`)]];
    return [...heading, ['  ', ...listEntry(lesson, progress), dim(` ${lesson.id.split('/')[1]}`)]];
  });
  const summary = `${doneCount(lessons, progress)} of ${lessons.length} done. \`gw workshop start NUMBER\` opens a lesson.`;
  printLines([...rows.slice(1), [], ...prose(summary)]);
}

export async function check(): Promise<void> {
  const workshop = new Workshop();
  const active = await enterAndLeaveRunning(workshop);
  const report = await workshop.check(active);
  const { lesson } = active;
  printLines([[bold(nameOf(lesson))], ...reportLines(report, plainPage()), []]);
  if (report.failure) {
    process.exitCode = Exit.failure;
    return printLines(prose('Not solved yet. `gw workshop hint` gives a hint.'));
  }
  const { due } = workshop;
  const next =
    due.id === lesson.id ? 'You have solved every lesson.' : `\`gw workshop start\` goes on to lesson ${nameOf(due)}.`;
  printLines([DONE, ...(lesson.afterword ? prose(lesson.afterword) : []), [], ...prose(next)]);
}

export async function hint(): Promise<void> {
  const workshop = new Workshop();
  const { lesson } = await enterAndLeaveRunning(workshop);
  const isNew = workshop.openHint(lesson);
  printLines(hintLines(lesson, workshop.openHintCount(lesson), plainPage()).slice(1));
  if (!isNew) printLines([[], ...prose('There are no more hints. `gw workshop solution` shows the solution.')]);
}

export async function solution(only: SolutionForm | undefined): Promise<void> {
  const { lesson, running } = await enterAndLeaveRunning(new Workshop());
  const script = (form: SolutionForm): Line[] =>
    codeLines(solutionScript(lesson, form, hasJoined(running)), plainPage());
  printLines(
    only ? script(only) : SOLUTION_FORMS.flatMap((form) => [[], [bold(`# With ${form}`)], ...script(form)]).slice(1),
  );
}

export async function reset({ all, yes }: { all?: boolean; yes?: boolean }): Promise<void> {
  const workshop = new Workshop();
  if (all) {
    if (!yes) await insistOnConsent('Forget which lessons you have done?');
    workshop.progress.update(() => ({ current: undefined, done: [], hints: {} }));
  }
  const { lesson } = await enterAndLeaveRunning(workshop, { afresh: true });
  printNote(`${nameOf(lesson)} is back at its start.`);
}
