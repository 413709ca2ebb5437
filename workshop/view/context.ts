import type { Navigator } from '../../tui/screens/screen.ts';
import type { Host } from '../../tui/terminal/host.ts';
import type { StatusLine } from '../../tui/widgets/status-line.ts';
import type { Entry, Workshop } from '../runner/workshop.ts';
import type { Page } from '../text/prose.ts';
import type { Tutor } from './tutor.ts';

/** Longer lines are hard to read. */
const WIDEST = 100;

/** What every screen of the workshop is given. */
export interface View {
  readonly workshop: Workshop;
  readonly tutor: Tutor;
  readonly host: Host;
  readonly navigator: Navigator;
  readonly status: StatusLine;
  enter(entry: Entry): Promise<void>;
}

export const pageOf = (width: number): Page => ({ width: Math.min(width, WIDEST), isPlain: false });
