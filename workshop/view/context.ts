import type { Navigator } from '../../tui/screens/screen.ts';
import type { Host } from '../../tui/terminal/host.ts';
import type { StatusLine } from '../../tui/widgets/status-line.ts';
import type { EnterOptions, Workshop } from '../runner/workshop.ts';
import type { Page } from '../text/prose.ts';
import type { LessonWatcher } from './lesson-watcher.ts';
import type { Workbench } from './workbench.ts';

/** Longer lines are hard to read. */
const WIDEST = 100;

/** What every screen of the workshop is given. */
export interface ViewContext {
  readonly workshop: Workshop;
  readonly watcher: LessonWatcher;
  readonly workbench: Workbench;
  readonly host: Host;
  readonly navigator: Navigator;
  readonly status: StatusLine;
  enter(options: EnterOptions): Promise<void>;
}

export const pageOf = (width: number): Page => ({ width: Math.min(width, WIDEST), isPlain: false });
