import { Box } from 'ink';
import type { ReactNode } from 'react';
import { runBinding } from '../../tui/screens/run-binding.ts';
import { Navigator } from '../../tui/screens/screen.ts';
import { TextScreen } from '../../tui/screens/text-screen.tsx';
import type { Host } from '../../tui/terminal/host.ts';
import type { Key } from '../../tui/terminal/keys.ts';
import type { TerminalApp } from '../../tui/terminal/run.ts';
import type { Size } from '../../tui/terminal/size.ts';
import { accent, bold, dim, good, justified, type Line, wrapped } from '../../tui/text/line.ts';
import type { Binding } from '../../tui/widgets/binding.ts';
import { footerLine, helpLines } from '../../tui/widgets/key-hints.ts';
import { Lines } from '../../tui/widgets/panel.tsx';
import { StatusLine } from '../../tui/widgets/status-line.ts';
import { tooSmall } from '../../tui/widgets/too-small.tsx';
import { JOIN_LINE } from '../runner/shell.ts';
import type { ActiveLesson, EnterOptions, Workshop } from '../runner/workshop.ts';
import { doneCount } from '../text/lesson-lines.ts';
import { BADGE } from './banner.ts';
import type { ViewContext } from './context.ts';
import { LessonScreen } from './lesson-screen.tsx';
import { LessonWatcher } from './lesson-watcher.ts';
import { Workbench } from './workbench.ts';

const BAR_WIDTH = 20;
const MOST_STATUS_ROWS = 2;

export class WorkshopApp implements TerminalApp {
  readonly #view: ViewContext;
  readonly #startsInShell: boolean;

  constructor(workshop: Workshop, active: ActiveLesson, host: Host, startsInShell: boolean) {
    const watcher = new LessonWatcher(workshop, active, () => workbench.redraw());
    const workbench: Workbench = new Workbench(watcher, host);
    this.#startsInShell = startsInShell;
    this.#view = {
      workshop,
      host,
      navigator: new Navigator(),
      status: new StatusLine(),
      watcher,
      workbench,
      enter: (options) => this.#enter(options),
    };
    this.#view.navigator.reset(new LessonScreen(this.#view));
  }

  start(): void {
    if (!this.#startsInShell) return;
    const { workbench, host } = this.#view;
    const run = async (): Promise<void> => {
      await workbench.show('shell');
      if (!workbench.isOpen('shell')) host.quit();
    };
    void runBinding({ run }, this.#view);
  }

  press({ name }: Key): void {
    const { status } = this.#view;
    status.noteKey();
    const binding = this.#bindings()
      .flat()
      .find(({ keys }) => keys.includes(name));
    if (binding?.whyDisabled) status.warn(binding.whyDisabled);
    else if (binding) void runBinding(binding, this.#view);
  }

  view(size: Size): ReactNode {
    const { width, height } = size;
    const { navigator, status } = this.#view;
    navigator.top.update?.();
    const elsewhere = [dim('s opens a shell. For another terminal: '), accent(JOIN_LINE)];
    const news = wrapped([' ', ...(status.line.length > 0 ? status.line : elsewhere)], width, 1).slice(
      0,
      MOST_STATUS_ROWS,
    );
    const [own, general] = this.#bindings();
    const footer = footerLine(
      own.filter(({ isQuiet }) => !isQuiet),
      general,
      width,
    );
    return (
      tooSmall(size) ?? (
        <Box flexDirection="column">
          <Lines size={{ width, height: 1 }} lines={[this.#header(width)]} />
          {navigator.top.view({ width, height: height - news.length - 2 })}
          <Lines size={{ width, height: news.length + 1 }} lines={[...news, footer]} />
        </Box>
      )
    );
  }

  close(): Promise<void> {
    this.#view.workbench.close();
    this.#view.navigator.reset();
    return this.#view.watcher.close();
  }

  #header(width: number): Line {
    const { workshop, watcher } = this.#view;
    const { lessons } = workshop.catalogue;
    const done = doneCount(lessons, watcher.progress);
    const filled = Math.ceil((done / lessons.length) * BAR_WIDTH);
    return justified(
      [BADGE, ' ', bold(watcher.active.lesson.course.title)],
      [good('━'.repeat(filled)), dim('─'.repeat(BAR_WIDTH - filled)), ` ${done} of ${lessons.length} done `],
      width,
    );
  }

  #bindings(): [own: Binding[], general: Binding[]] {
    const { navigator, host, workbench, status } = this.#view;
    const resume = (): Promise<void> => workbench.show(workbench.latest);
    const own = [...navigator.top.bindings(), { keys: ['f2'], label: 'back to work', isQuiet: true, run: resume }];
    const mayQuit = (): boolean =>
      !workbench.hasFullScreenProgram ||
      status.confirms('A program is still open in the shell. Press q again to end it and quit.');
    const help = (): void => navigator.push(new TextScreen('Keys', (width) => helpLines([['Here', own]], width)));
    const first: Binding =
      navigator.screens.length > 1
        ? { keys: ['esc', '?'], label: 'back', run: () => navigator.pop() }
        : { keys: ['?'], label: 'more', run: help };
    return [own, [first, { keys: ['q', 'ctrl-c'], label: 'quit', run: () => mayQuit() && host.quit() }]];
  }

  async #enter(options: EnterOptions): Promise<void> {
    const { watcher, navigator, status, host } = this.#view;
    if (watcher.isEntering) return;
    navigator.pop();
    await watcher.enter(options, (news) => {
      status.warn(news);
      host.redraw();
    });
  }
}
