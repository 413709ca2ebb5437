import type { Size } from './size.ts';

/** The alternate screen, no cursor, no wrapping at the edge, and bracketed paste. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h';
const LEAVE = '\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l';
/** Reports of the buttons and the wheel, in SGR form. */
const MOUSE_ON = '\x1b[?1000h\x1b[?1006h';
const MOUSE_OFF = '\x1b[?1000l\x1b[?1006l';

/** Takes the whole terminal, draws frames on it, and gives it back as it was. */
export class Terminal {
  #isEntered = false;
  #hasMouse = false;
  #shown: readonly string[] = [];

  get size(): Size {
    return { width: process.stdout.columns || 80, height: process.stdout.rows || 24 };
  }

  enter(): void {
    this.#isEntered = true;
    this.forget();
    process.stdin.setRawMode(true).resume();
    process.stdout.write(ENTER);
  }

  leave(): void {
    if (!this.#isEntered) return;
    this.useMouse(false);
    this.#isEntered = false;
    process.stdout.write(LEAVE);
    process.stdin.setRawMode(false).pause();
  }

  /** `work` has the terminal meanwhile. */
  lend<T>(work: () => T): T {
    this.leave();
    try {
      return work();
    } finally {
      this.enter();
    }
  }

  /** While the mouse is reported, the terminal does not select text with it. Leaving turns it off. */
  useMouse(isWanted: boolean): void {
    if (!this.#isEntered || isWanted === this.#hasMouse) return;
    this.#hasMouse = isWanted;
    process.stdout.write(isWanted ? MOUSE_ON : MOUSE_OFF);
  }

  copy(text: string): void {
    process.stdout.write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x07`);
  }

  /** The next frame is drawn whole. */
  forget(): void {
    this.#shown = [];
  }

  /** Writes only the rows that differ, as one synchronised update. */
  draw(frame: string): void {
    if (!this.#isEntered) return;
    const rows = frame.split('\n');
    const changes = rows.map((row, index) => (row === this.#shown[index] ? '' : `\x1b[${index + 1}H\x1b[2K${row}`));
    this.#shown = rows;
    if (changes.some(Boolean)) process.stdout.write(`\x1b[?2026h${changes.join('')}\x1b[?2026l`);
  }
}
