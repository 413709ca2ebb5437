import { errorCode, GwError } from '../../src/errors.ts';
import type { Host } from '../../tui/terminal/host.ts';
import type { Size } from '../../tui/terminal/size.ts';
import type { Line } from '../../tui/text/line.ts';
import { launchOf, runAlone, type Tool } from '../runner/shell.ts';
import { PtyProgram } from '../terminal/pty-program.ts';
import { SplitScreen } from '../terminal/split-screen.ts';
import { bannerLines, type Caption } from './banner.ts';
import type { LessonWatcher } from './lesson-watcher.ts';

const BACK = ['F2', 'lesson and hints'] as const;

/** The shell and the UI, each shown under the lesson's banner. They run on while the learner reads the lesson. */
export class Workbench {
  /** The one that was shown last. */
  latest: Tool = 'shell';
  readonly #watcher: LessonWatcher;
  readonly #host: Host;
  readonly #programs = new Map<Tool, PtyProgram>();
  #screen: SplitScreen | undefined;
  /** The lesson that the UI was opened for. */
  #uiLesson: string | undefined;

  constructor(watcher: LessonWatcher, host: Host) {
    this.#watcher = watcher;
    this.#host = host;
  }

  /** Such as an editor, whose work may be unsaved. */
  get hasFullScreenProgram(): boolean {
    const shell = this.#programs.get('shell');
    return shell?.isRunning === true && shell.isFullScreen;
  }

  isOpen(tool: Tool): boolean {
    return this.#programs.get(tool)?.isRunning === true;
  }

  /** Until it ends, or the learner turns back to the lesson. */
  async show(tool: Tool): Promise<void> {
    this.latest = tool;
    try {
      await this.#host.handOver(() => this.#showSplit(tool));
    } catch (error) {
      if (errorCode(error) !== 'NO_PTY') throw error;
      this.#host.lend(() => runAlone(tool, this.#watcher.active));
      this.#watcher.refresh();
      this.#watcher.recheck();
    }
  }

  redraw(): void {
    (this.#screen ?? this.#host).redraw();
  }

  close(): void {
    this.#screen?.leave();
    for (const program of this.#programs.values()) program.hangUp();
  }

  async #showSplit(tool: Tool): Promise<void> {
    const launch = launchOf(tool, this.#watcher.active.running);
    const bannerAt = (size: Size): Line[] => bannerLines(this.#watcher, this.#captionOf(tool), size);
    if (tool === 'ui') this.#dropUiOfOtherLesson();
    if (!this.isOpen(tool)) {
      const [width, height] = process.stdout.getWindowSize();
      const size = { width, height: Math.max(1, height - bannerAt({ width, height }).length) };
      this.#programs.set(tool, await PtyProgram.start(launch, size));
    }
    const program = this.#programs.get(tool) as PtyProgram;
    this.#screen = new SplitScreen(program, bannerAt);
    await this.#screen.show().finally(() => {
      this.#screen = undefined;
    });
    if (!program.isRunning && !program.hasHadInput && (await program.ended) !== 0)
      throw new GwError('NO_SHELL', `Cannot run ${launch.program}: ${program.lastWords}`, {
        fix: tool === 'shell' ? 'Check $SHELL.' : undefined,
      });
  }

  /** Its screen, its marks and what it would undo belong to rules that are gone. */
  #dropUiOfOtherLesson(): void {
    const { id } = this.#watcher.active.lesson;
    if (id === this.#uiLesson) return;
    this.#programs.get('ui')?.hangUp();
    this.#programs.delete('ui');
    this.#uiLesson = id;
  }

  #captionOf(tool: Tool): Caption {
    if (tool === 'ui') return { name: "The UI, on the workshop's gateway", keys: [BACK] };
    const shell = this.#programs.get(tool);
    const rows = shell?.rowsScrolledBack ?? 0;
    const scroll = rows > 0 ? (['PgDn', `${rows} more rows`] as const) : (['PgUp', 'scroll'] as const);
    return { name: "The workshop's shell", keys: shell?.isFullScreen ? [BACK] : [BACK, scroll] };
  }
}
