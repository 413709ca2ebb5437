/** What the UI needs of a terminal. */
export interface Host {
  redraw(): void;
  /** For news that may come many times a second. */
  redrawLater(): void;
  /** `work` has the terminal meanwhile. */
  lend<T>(work: () => T): T;
  /** Like `lend`, while timers and requests go on. */
  handOver(work: () => Promise<void>): Promise<void>;
  /** Puts it on the clipboard, if the terminal allows that. */
  copy(text: string): void;
  quit(): void;
}
