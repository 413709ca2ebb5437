import { describeError } from '../../src/errors.ts';
import { TextScreen } from '../../tui/screens/text-screen.tsx';
import { bad, bold, dim, type Line } from '../../tui/text/line.ts';
import { proseLines } from '../text/prose.ts';
import { logLine, NO_LOGS, NO_TRACES, traceLine } from '../text/signal-lines.ts';
import { pageOf, type ViewContext } from './context.ts';

const REFRESH_MS = 1000;
const MOST_SHOWN = 8;

/** The latest of what the learner's gateway has sent. */
export class SignalsScreen extends TextScreen {
  readonly #timer: NodeJS.Timeout;

  constructor({ watcher, host }: ViewContext) {
    const { stack, ports } = watcher.active.running;
    const signals = stack.signals(ports);
    let linesAt = (_: number): Line[] => [[dim('One moment…')]];
    super('Logs and traces', (width) => linesAt(width));
    async function refresh(): Promise<void> {
      try {
        const [logs, spans] = await Promise.all([signals.logs(), signals.spans()]);
        const section = (title: string, lines: Line[], none: string, width: number): Line[] => [
          [bold(title), dim(`  ${lines.length}`)],
          ...(lines.length > 0 ? lines.slice(0, MOST_SHOWN) : proseLines(none, pageOf(width))),
          [],
        ];
        linesAt = (width) => [
          ...section('Logs', logs.map(logLine), NO_LOGS, width),
          ...section('Traces', spans.map(traceLine), NO_TRACES, width),
          ...Object.entries(stack.pages(ports)).map(([name, url]) => [bold(name.padEnd(12)), url]),
        ];
      } catch (error) {
        linesAt = () => [[bad(`✗ ${describeError(error)}`)]];
      }
      host.redraw();
    }
    void refresh();
    this.#timer = setInterval(refresh, REFRESH_MS);
  }

  close(): void {
    clearInterval(this.#timer);
  }
}
