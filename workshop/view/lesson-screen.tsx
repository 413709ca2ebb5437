import type { ReactNode } from 'react';
import type { Screen } from '../../tui/screens/screen.ts';
import type { Size } from '../../tui/terminal/size.ts';
import { bad, dim, good, type Line, wrapped } from '../../tui/text/line.ts';
import type { Binding } from '../../tui/widgets/binding.ts';
import { Document } from '../../tui/widgets/document.ts';
import { above, beside, inside, isWide } from '../../tui/widgets/layout.ts';
import { Panel, Panes } from '../../tui/widgets/panel.tsx';
import { clamp } from '../../tui/widgets/selection.ts';
import type { Lesson } from '../catalogue/lesson.ts';
import { hintLines, lessonLines, nameOf, taskLines } from '../text/lesson-lines.ts';
import { type Page, proseLines } from '../text/prose.ts';
import { DONE, reportLines } from '../text/report-lines.ts';
import { pageOf, type ViewContext } from './context.ts';
import { ListScreen } from './list-screen.tsx';
import { SignalsScreen } from './signals-screen.ts';
import { SolutionScreen } from './solution-screen.tsx';

const BORDER_ROWS = 2;
const LEAST_ROWS = 3;

/** The lesson and its check. Where both do not fit, the one with the focus gets the room, and the other is brief. */
export class LessonScreen implements Screen {
  readonly #view: ViewContext;
  readonly #documents = { lesson: new Document(), check: new Document() };
  #focus: 'lesson' | 'check' = 'lesson';
  #seen = { lesson: '', outcomes: 0, hints: 0 };

  constructor(view: ViewContext) {
    this.#view = view;
  }

  update(): void {
    const { active, outcomes } = this.#view.watcher;
    const seen = this.#seen;
    this.#seen = { lesson: active.lesson.id, outcomes, hints: this.#openHints };
    if (seen.lesson !== active.lesson.id || outcomes < seen.outcomes) this.#turnTo('lesson');
    // The first failure is no news: nothing has been tried yet.
    else if (outcomes > seen.outcomes && (outcomes > 1 || this.#view.watcher.isPassed)) this.#turnTo('check');
    else if (this.#openHints > seen.hints) this.#showLatestHint();
  }

  bindings(): Binding[] {
    const view = this.#view;
    const { workshop, watcher, workbench, navigator, status } = view;
    const { lesson } = watcher.active;
    const other = this.#focus === 'lesson' ? 'check' : 'lesson';
    const following = workshop.catalogue.lessons[lesson.number];
    const goOn = (): unknown => {
      if (!following) return navigator.push(new ListScreen(view));
      const mayLeave = watcher.isPassed || status.confirms('This lesson is not solved yet. Press n again to skip it.');
      return mayLeave && view.enter({ lesson: following });
    };
    const reset = (): unknown =>
      status.confirms('Press r again to undo your work on this lesson.') && view.enter({ lesson, afresh: true });
    const next = { keys: watcher.isPassed ? ['n', 'enter'] : ['n'], label: 'next', run: goOn };
    return [
      ...(watcher.isPassed ? [next] : []),
      { keys: ['s'], label: 'shell', run: () => workbench.show('shell') },
      { keys: ['u'], label: 'UI', run: () => workbench.show('ui') },
      { keys: ['h'], label: 'hint', run: () => this.#hint(lesson) },
      { keys: ['v'], label: 'solution', run: () => navigator.push(new SolutionScreen(view)) },
      { keys: ['tab'], label: other, run: () => this.#turnTo(other) },
      { keys: ['l'], label: 'lessons', run: () => navigator.push(new ListScreen(view)) },
      { keys: ['o'], label: 'logs and traces', run: () => navigator.push(new SignalsScreen(view)) },
      { keys: ['c'], label: 'check again', run: () => view.enter({ lesson }) },
      { keys: ['r'], label: 'reset', run: reset },
      ...(watcher.isPassed ? [] : [{ ...next, label: 'skip' }]),
      ...this.#documents[this.#focus].bindings(),
    ];
  }

  view(size: Size): ReactNode {
    const [lessonSize, checkSize] = isWide(size) ? beside(size, 0.5) : this.#stacked(size);
    const pane = (
      name: 'lesson' | 'check',
      own: Size,
      title: string,
      note: Line,
      lines: (page: Page, isBrief: boolean) => Line[],
    ): ReactNode => {
      const document = this.#documents[name];
      return (
        <Panel size={own} title={title} note={note} isFocused={this.#focus === name} position={() => document.position}>
          {(inner) => {
            const whole = lines(pageOf(inner.width), false);
            const isBrief = this.#focus !== name && whole.length > inner.height;
            return document.lines(isBrief ? lines(pageOf(inner.width), true) : whole, inner);
          }}
        </Panel>
      );
    };
    const { active, progress } = this.#view.watcher;
    const done = progress.done.includes(active.lesson.id) ? [good('✓ done')] : [];
    return (
      <Panes size={size}>
        {pane('lesson', lessonSize, nameOf(active.lesson), done, (page, isBrief) => this.#lessonLines(page, isBrief))}
        {pane('check', checkSize, 'Check', this.#checkNote(), (page, isBrief) => this.#checkLines(page, isBrief))}
      </Panes>
    );
  }

  get #openHints(): number {
    const { active, progress } = this.#view.watcher;
    return progress.hints[active.lesson.id] ?? 0;
  }

  #stacked(size: Size): [Size, Size] {
    const page = pageOf(inside(size).width);
    const lessonRows = this.#lessonLines(page, false).length + BORDER_ROWS;
    const checkRows = this.#checkLines(page, false).length + BORDER_ROWS;
    const wanted = this.#focus === 'lesson' ? lessonRows : Math.min(lessonRows, size.height - checkRows);
    return above(size, clamp(wanted, LEAST_ROWS, size.height - LEAST_ROWS));
  }

  #lessonLines(page: Page, isBrief: boolean): Line[] {
    const { lesson } = this.#view.watcher.active;
    if (!isBrief) return lessonLines(lesson, this.#openHints, page);
    return [...taskLines(lesson, page), ...hintLines(lesson, this.#openHints, page)];
  }

  #checkLines(page: Page, isBrief: boolean): Line[] {
    const { workshop, watcher } = this.#view;
    const { report, trouble, active } = watcher;
    if (trouble !== undefined) return wrapped([bad(`✗ ${trouble}`)], page.width, 2);
    if (!report) return [[dim('One moment…')]];
    if (report.failure) return reportLines(report, page, isBrief);
    const following = workshop.catalogue.lessons[active.lesson.number];
    const next = following
      ? `Press \`n\` for lesson ${nameOf(following)}.`
      : 'That was the last lesson. `gw serve` runs a gateway of your own.';
    const { afterword } = active.lesson;
    const ending = [
      DONE,
      ...(afterword && !isBrief ? [...proseLines(afterword, page), []] : []),
      ...proseLines(next, page),
    ];
    return isBrief ? ending : [...reportLines(report, page), [], ...ending];
  }

  #checkNote(): Line {
    const { activity, report } = this.#view.watcher;
    if (activity) return [dim(`${activity}…`)];
    return report?.failure ? [dim(`${report.reached} of ${report.goals.length} · runs again on each change`)] : [];
  }

  #turnTo(pane: 'lesson' | 'check'): void {
    this.#focus = pane;
    for (const document of Object.values(this.#documents)) document.rewind();
  }

  #showLatestHint(): void {
    this.#turnTo('lesson');
    this.#documents.lesson.skipToEnd();
  }

  #hint(lesson: Lesson): void {
    const { workshop, watcher, status } = this.#view;
    if (!workshop.openHint(lesson)) status.warn('There are no more hints. Press v for the solution.');
    watcher.refresh();
    this.#showLatestHint();
  }
}
