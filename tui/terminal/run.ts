import { constants } from 'node:os';
import type { ReactNode } from 'react';
import type { Host } from './host.ts';
import { type Key, type MouseEvent, readKeys } from './keys.ts';
import { Renderer } from './renderer.ts';
import type { Size } from './size.ts';
import { Terminal } from './terminal.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** News from the gateway is drawn at most this often. A key is drawn at once. */
const NEWS_MS = 200;

export interface TerminalApp {
  /** While it is true, `point` gets the mouse. */
  readonly usesMouse?: boolean;
  /** Called once it has the terminal. */
  start?(): void;
  press(key: Key): void;
  point?(event: MouseEvent): void;
  view(size: Size): ReactNode;
  close(): Promise<void>;
}

export async function runOnTerminal(createApp: (host: Host) => TerminalApp): Promise<void> {
  const terminal = new Terminal();
  let quit = (): void => {};
  let crash = (_: unknown): void => {};
  const ended = new Promise<void>((resolve, reject) => {
    [quit, crash] = [resolve, reject];
  });
  const renderer = new Renderer(crash);
  let isRunning = true;
  let isHandedOver = false;
  let soon: NodeJS.Immediate | undefined;
  let later: NodeJS.Timeout | undefined;
  let drawnAt = 0;

  function draw(): void {
    clearImmediate(soon);
    clearTimeout(later);
    [soon, later] = [undefined, undefined];
    // A terminal that is behind gets the latest frame once it has caught up.
    if (!isRunning || isHandedOver || process.stdout.writableNeedDrain) return;
    const { size } = terminal;
    terminal.useMouse(app.usesMouse === true);
    terminal.draw(renderer.frameOf(app.view(size), size.width));
    drawnAt = performance.now();
  }
  const redraw = (): void => {
    soon ??= setImmediate(draw);
  };
  const redrawLater = (): void => {
    later ??= setTimeout(draw, Math.max(0, drawnAt + NEWS_MS - performance.now()));
  };
  const repaint = (): void => {
    terminal.forget();
    redraw();
  };
  const onSignal = (signal: (typeof SIGNALS)[number]): void => {
    process.exitCode = 128 + constants.signals[signal];
    quit();
  };

  let lentUntil = 0;
  function lend<T>(work: () => T): T {
    try {
      return terminal.lend(work);
    } finally {
      lentUntil = performance.now() + NEWS_MS;
    }
  }
  async function handOver(work: () => Promise<void>): Promise<void> {
    isHandedOver = true;
    terminal.leave();
    try {
      await work();
    } finally {
      isHandedOver = false;
      if (isRunning) terminal.enter();
      redraw();
    }
  }
  // A Ctrl-C that was meant for the editor arrives here once that has ended.
  const onOwnSignal: typeof onSignal = (signal) =>
    /INT|QUIT/.test(signal) && performance.now() < lentUntil ? undefined : onSignal(signal);

  const app = createApp({ redraw, redrawLater, quit, lend, handOver, copy: (text) => terminal.copy(text) });
  const leave = (): void => terminal.leave();
  for (const signal of SIGNALS) process.on(signal, onOwnSignal);
  process.on('uncaughtException', crash).on('exit', leave);
  process.stdout.on('resize', repaint).on('drain', redraw).on('error', quit);
  process.stdin.on('end', quit).on('error', quit);
  const onKey = (key: Key): void => {
    if (isHandedOver) return;
    if (key.name === 'ctrl-z' && process.platform !== 'win32') lend(() => process.kill(0, 'SIGTSTP'));
    else if (key.name === 'ctrl-l') terminal.forget();
    else app.press(key);
    redraw();
  };
  readKeys(process.stdin, onKey, (event) => {
    app.point?.(event);
    redraw();
  });
  terminal.enter();
  redraw();
  app.start?.();
  try {
    await ended;
  } finally {
    isRunning = false;
    leave();
    renderer.close();
    for (const signal of SIGNALS) process.off(signal, onOwnSignal);
    process.off('uncaughtException', crash).off('exit', leave);
    await app.close();
  }
}
