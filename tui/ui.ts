// What every screen is given.
import type { Target } from '../src/client/target.ts';
import type { ResourceRef } from '../src/resources/keys.ts';
import type { Made } from './changes/undo.ts';
import type { CommandLog } from './commands/log.ts';
import type { Navigator } from './screen.ts';
import type { Session } from './session/session.ts';
import type { StatusLine } from './status-line.ts';

export interface UiOptions {
  /** Asked for each try to connect: a gateway may have been started since. */
  target(): Target;
  readonly readOnly?: boolean;
  /** The flags that make a `gw` command reach the same gateway. */
  readonly targetFlags?: readonly string[];
  /** Present if a gateway could be started at that address. */
  readonly launcher?: Launcher;
  /** Present if there is a workshop to offer. It has the terminal until it returns. */
  readonly runWorkshop?: () => void;
}

export interface Launcher {
  readonly command: string;
  start(options: { outlivesUi: boolean }): Promise<void>;
}

/** What the UI needs of a terminal. */
export interface Host {
  redraw(): void;
  /** For news that may come many times a second. */
  redrawLater(): void;
  /** `work` has the terminal meanwhile. */
  lend<T>(work: () => T): T;
  /** Puts it on the clipboard, if the terminal allows that. */
  copy(text: string): void;
  quit(): void;
}

export interface Ui {
  readonly options: UiOptions;
  readonly host: Host;
  readonly session: Session;
  readonly navigator: Navigator;
  readonly status: StatusLine;
  readonly log: CommandLog;
  /** What `u` can undo, oldest first. */
  readonly made: Made[];
  showsSecrets: boolean;
  /** Shows an object in its list, on top of the current screen. */
  open(ref: ResourceRef): void;
}
