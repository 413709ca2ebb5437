import type { IPty } from '@lydell/node-pty';
import { Unicode11Addon } from '@xterm/addon-unicode11';
import { Terminal as Emulator } from '@xterm/headless';
import { describeError, GwError } from '../../src/errors.ts';
import type { Size } from '../../tui/terminal/size.ts';
import { paintRow } from './paint-row.ts';

const SCROLLBACK_ROWS = 5000;
/** Output that the emulator has yet to read. Past this, the program has to wait. */
const MAX_BACKLOG = 256 * 1024;
const [CURSOR_MODE, SGR_MOUSE_MODE] = [25, 1006];
const MOUSE_MODES = { none: 0, x10: 1000, vt200: 1000, drag: 1002, any: 1003 };
const CLIPBOARD_OSC = 52;

export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

export interface ProgramListener {
  onOutput(): void;
  /** A bell, or text for the clipboard, which only the real terminal can act on. */
  onRequest(sequence: string): void;
}

/**
 * A program on a pseudo-terminal of its own. Its output goes to an emulator, so nothing that it writes can reach beyond
 * the part of the screen that it is drawn in.
 */
export class PtyProgram {
  /** Gives its exit code. */
  readonly ended: Promise<number>;
  isRunning = true;
  hasHadInput = false;
  listener: ProgramListener | undefined;
  readonly #pty: IPty;
  readonly #emulator: Emulator;
  /** The private modes that the emulator does not report. */
  readonly #modes = new Set([CURSOR_MODE]);
  #backlog = 0;

  /** It throws NO_PTY on a platform for which there is no prebuilt binary. */
  static async start({ program, args, cwd, env }: Launch, { width, height }: Size): Promise<PtyProgram> {
    try {
      const { spawn } = await import('@lydell/node-pty');
      return new PtyProgram(spawn(program, [...args], { name: 'xterm-256color', cols: width, rows: height, cwd, env }));
    } catch (cause) {
      throw new GwError('NO_PTY', `Cannot open a pseudo-terminal: ${describeError(cause)}`, { cause });
    }
  }

  private constructor(pty: IPty) {
    this.#pty = pty;
    const { cols, rows } = pty;
    // Its log would be printed over the screen.
    const emulator = new Emulator({ cols, rows, scrollback: SCROLLBACK_ROWS, allowProposedApi: true, logLevel: 'off' });
    this.#emulator = emulator;
    // By its own table, an emoji is one column wide.
    emulator.loadAddon(new Unicode11Addon());
    emulator.unicode.activeVersion = '11';
    // Answers to the program's queries, such as for the cursor's place.
    emulator.onData((answer) => this.isRunning && pty.write(answer));
    emulator.onBell(() => this.listener?.onRequest('\x07'));
    this.#followSequences();
    pty.onData((output) => this.#take(output));
    this.ended = new Promise((resolve) =>
      pty.onExit(({ exitCode }) => {
        this.isRunning = false;
        emulator.write('', () => resolve(exitCode));
      }),
    );
  }

  /** Whether it has the alternate screen, as an editor does. */
  get isFullScreen(): boolean {
    return this.#emulator.buffer.active.type === 'alternate';
  }

  get rowsScrolledBack(): number {
    const { baseY, viewportY } = this.#emulator.buffer.active;
    return baseY - viewportY;
  }

  /** From 0. Absent while it is hidden. */
  get cursor(): { column: number; row: number } | undefined {
    const { cursorX, cursorY } = this.#emulator.buffer.active;
    return this.#modes.has(CURSOR_MODE) && this.rowsScrolledBack === 0 ? { column: cursorX, row: cursorY } : undefined;
  }

  /** The private modes that the real terminal needs, to send the input that the program expects. */
  get inputModes(): number[] {
    const { applicationCursorKeysMode, bracketedPasteMode, mouseTrackingMode } = this.#emulator.modes;
    const mouse = this.#modes.has(SGR_MOUSE_MODE) && MOUSE_MODES[mouseTrackingMode];
    return [
      ...(applicationCursorKeysMode ? [1] : []),
      ...(bracketedPasteMode ? [2004] : []),
      ...(mouse ? [mouse, SGR_MOUSE_MODE] : []),
    ];
  }

  get paintedRows(): string[] {
    const { rows, cols, buffer } = this.#emulator;
    return Array.from({ length: rows }, (_, row) =>
      paintRow(buffer.active.getLine(buffer.active.viewportY + row), cols),
    );
  }

  get lastWords(): string {
    const { active } = this.#emulator.buffer;
    const rows = Array.from({ length: active.length }, (_, row) => active.getLine(row)?.translateToString(true));
    return rows.findLast(Boolean) ?? '';
  }

  write(input: string): void {
    if (input === '' || !this.isRunning) return;
    this.hasHadInput = true;
    this.#emulator.scrollToBottom();
    this.#pty.write(input);
  }

  scrollPages(count: number): void {
    this.#emulator.scrollPages(count);
  }

  resize({ width, height }: Size): void {
    if (!this.isRunning || (width === this.#pty.cols && height === this.#pty.rows)) return;
    this.#emulator.resize(width, height);
    try {
      this.#pty.resize(width, height);
    } catch {
      // It has just ended.
    }
  }

  /** As when a terminal's window is closed. */
  hangUp(): void {
    if (this.isRunning) this.#pty.kill();
  }

  #take(output: string): void {
    this.#backlog += output.length;
    if (this.#backlog > MAX_BACKLOG) this.#pty.pause();
    this.#emulator.write(output, () => {
      this.#backlog -= output.length;
      if (this.#backlog === 0) this.#pty.resume();
      this.listener?.onOutput();
    });
  }

  /** A handler that returns false leaves the sequence to the emulator as well. */
  #followSequences(): void {
    const { parser } = this.#emulator;
    for (const [final, change] of [
      ['h', 'add'],
      ['l', 'delete'],
    ] as const) {
      parser.registerCsiHandler({ prefix: '?', final }, (modes) => {
        for (const mode of [CURSOR_MODE, SGR_MOUSE_MODE]) if (modes.includes(mode)) this.#modes[change](mode);
        return false;
      });
    }
    parser.registerEscHandler({ final: 'c' }, () => {
      this.#modes.add(CURSOR_MODE).delete(SGR_MOUSE_MODE);
      return false;
    });
    parser.registerOscHandler(CLIPBOARD_OSC, (data) => {
      // Only writing: `?` would ask for what is on the clipboard.
      if (/^\w*;[\w+/=]*$/.test(data)) this.listener?.onRequest(`\x1b]${CLIPBOARD_OSC};${data}\x07`);
      return true;
    });
  }
}
