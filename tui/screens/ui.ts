// What every screen is given.
import type { DiagnosedRequest } from '../../src/insight/diagnosis-text.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';
import type { CommandLog } from '../commands/log.ts';
import type { Session, SessionOptions } from '../session/session.ts';
import type { UndoStack } from '../session/undo-stack.ts';
import type { Host } from '../terminal/host.ts';
import type { StatusLine } from '../widgets/status-line.ts';
import type { Navigator } from './screen.ts';

export interface UiOptions extends SessionOptions {
  /** The flags that make a `gw` command reach the same gateway. */
  readonly targetFlags?: readonly string[];
  /** Present if a gateway could be started at that address. */
  readonly launcher?: Launcher;
  /** Present if there is a workshop to offer. It has the terminal until it returns. */
  readonly runWorkshop?: () => void;
  /** Whether the mouse is on at the start. It is, unless this is false. */
  readonly mouse?: boolean;
  /** Present if the user may switch to another gateway. */
  readonly contexts?: ContextList;
}

export interface ContextList {
  all(): readonly { readonly name: string; readonly server: string }[];
  /** It throws for a context that cannot be used, as when its key is missing. */
  optionsFor(name: string): UiOptions;
}

export interface Launcher {
  readonly command: string;
  start(options: { outlivesUi: boolean }): Promise<void>;
}

export interface Ui {
  readonly options: UiOptions;
  readonly host: Host;
  readonly session: Session;
  readonly navigator: Navigator;
  readonly status: StatusLine;
  readonly log: CommandLog;
  readonly undoStack: UndoStack;
  showsSecrets: boolean;
  /** Shows an object in its list, on top of the current screen. */
  open(ref: ResourceRef): void;
  /** Opens the place where the cause of a failed request is fixed: the upstream's fields, a plugin, or the object. */
  fix(request: DiagnosedRequest): void;
}
