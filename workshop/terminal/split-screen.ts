import { StringDecoder } from 'node:string_decoder';
import type { Size } from '../../tui/terminal/size.ts';
import { Terminal } from '../../tui/terminal/terminal.ts';
import { type Line, paint } from '../../tui/text/line.ts';
import type { PtyProgram } from './pty-program.ts';

const FRAME_MS = 16;
/** F2, as three families of terminals send it, and Ctrl-]. */
const LEAVING_KEY = /\x1bOQ|\x1b\[12~|\x1b\[\[B|\x1d/;
const PAGE_KEY = /\x1b\[([56])(?:;2)?~/g;
/** Home and End, as tmux and the Linux console send them. The program is told that it runs in an xterm. */
const EDGE_KEY = /\x1b\[([14])~/g;
const MOUSE_REPORT = /(\x1b\[<\d+;\d+;)(\d+)([Mm])/g;
const INPUT_MODES = [1, 1000, 1002, 1003, 1006, 2004];

const modesSequence = (modes: readonly number[]): string =>
  [...INPUT_MODES.map((mode) => `\x1b[?${mode}l`), ...modes.map((mode) => `\x1b[?${mode}h`)].join('');

/** The whole terminal, with a banner above and a program below it. */
export class SplitScreen {
  readonly #terminal = new Terminal();
  readonly #program: PtyProgram;
  readonly #bannerAt: (size: Size) => readonly Line[];
  #bannerRows = 0;
  #modes = '';
  #timer: NodeJS.Timeout | undefined;
  #drawnAt = 0;
  #leave: (() => void) | undefined;

  constructor(program: PtyProgram, bannerAt: (size: Size) => readonly Line[]) {
    this.#program = program;
    this.#bannerAt = bannerAt;
  }

  /** Until the program ends, the user presses F2, or `leave` is called. */
  async show(): Promise<void> {
    const { stdin, stdout } = process;
    const decoder = new StringDecoder();
    const onInput = (bytes: Buffer): void => this.#take(decoder.write(bytes));
    const repaint = (): void => {
      this.#terminal.forget();
      this.redraw();
    };
    const restore = (): void => {
      stdout.write(modesSequence([]));
      this.#terminal.leave();
    };
    const left = new Promise<void>((resolve) => {
      this.#leave = resolve;
    });
    this.#program.listener = { onOutput: () => this.redraw(), onRequest: (sequence) => stdout.write(sequence) };
    stdin.on('data', onInput);
    stdout.on('resize', repaint).on('drain', repaint);
    process.on('exit', restore);
    try {
      this.#terminal.enter();
      this.#draw();
      await Promise.race([left, this.#program.ended]);
    } finally {
      [this.#leave, this.#program.listener] = [undefined, undefined];
      stdin.off('data', onInput);
      stdout.off('resize', repaint).off('drain', repaint);
      process.off('exit', restore);
      restore();
    }
  }

  leave(): void {
    this.#leave?.();
  }

  redraw(): void {
    this.#timer ??= setTimeout(() => this.#draw(), Math.max(0, this.#drawnAt + FRAME_MS - performance.now()));
  }

  #draw(): void {
    this.#timer = undefined;
    if (!this.#leave || process.stdout.writableNeedDrain) return;
    const program = this.#program;
    const { width, height } = this.#terminal.size;
    const banner = this.#bannerAt({ width, height });
    this.#bannerRows = banner.length;
    program.resize({ width, height: Math.max(1, height - banner.length) });
    const modes = modesSequence(program.inputModes);
    process.stdout.write(`${modes === this.#modes ? '' : modes}\x1b[?25l`);
    this.#modes = modes;
    this.#terminal.draw([...banner.map((line) => paint(line, width)), ...program.paintedRows].join('\n'));
    const { cursor } = program;
    if (cursor) process.stdout.write(`\x1b[${banner.length + cursor.row + 1};${cursor.column + 1}H\x1b[?25h`);
    this.#drawnAt = performance.now();
  }

  #take(input: string): void {
    const program = this.#program;
    const [typed = '', ...afterLeaving] = input.split(LEAVING_KEY);
    const scroll = (key: string, code: string): string => {
      if (program.isFullScreen) return key;
      program.scrollPages(code === '5' ? -1 : 1);
      return '';
    };
    const edgeKey = (_: string, code: string): string =>
      `\x1b${program.inputModes.includes(1) ? 'O' : '['}${code === '1' ? 'H' : 'F'}`;
    const shifted = (_: string, head: string, row: string, end: string): string =>
      Number(row) > this.#bannerRows ? `${head}${Number(row) - this.#bannerRows}${end}` : '';
    program.write(typed.replace(PAGE_KEY, scroll).replace(EDGE_KEY, edgeKey).replace(MOUSE_REPORT, shifted));
    if (afterLeaving.length > 0) this.leave();
    else this.redraw();
  }
}
