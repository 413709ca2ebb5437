import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import type { LogLevel, LogLine } from '../../src/insight/log.ts';
import type { ColumnHints } from '../../src/text/columns.ts';
import { capitalised } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { formatCount, formatMoment } from '../text/figures.ts';
import { accent, bad, bold, dim, good, type Line, type Span, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { type Columns, measured, steadied } from '../widgets/table.ts';
import { noticeLines, orTooOld } from './asking.ts';
import { Feed, MOST_KEPT } from './feed.ts';

const LEVELS = [
  { level: 'info', title: 'all levels' },
  { level: 'warn', title: 'warnings and errors' },
  { level: 'error', title: 'errors' },
] as const;
const TONES: Readonly<Record<LogLevel, (text: string) => Span>> = {
  info: dim,
  warn: warning,
  error: bad,
  notice: accent,
};
const MEASURED_ROWS = 100;
const HEADINGS = ['TIME', 'LEVEL', 'MESSAGE'];
const HINTS: ColumnHints = {
  TIME: { rank: 1, shape: 'figure' },
  LEVEL: { rank: 0 },
  MESSAGE: { rank: 0, shape: 'prose' },
};

/** The route and the cause come first, since a narrow list cuts the end off. */
const wholeText = ({ message, fields: { route, cause, ...others } }: LogLine): string =>
  [
    message,
    ...Object.entries({ route, cause, ...others }).flatMap((field) => (field[1] === undefined ? [] : field.join('='))),
  ].join('  ');
const levelSpan = ({ level }: LogLine): Span => (TONES[level] ?? dim)(level);
const cellsOf = (line: LogLine): Span[] => [dim(formatMoment(line.time)), levelSpan(line), wholeText(line)];

/** The gateway's log, newest first. */
export class GatewayLogScreen implements Screen {
  readonly tab = 'O';
  readonly #ui: Ui;
  readonly #feed: Feed<LogLine>;
  readonly #list = new ListWithDetail<LogLine>((line) => line);
  #lines: readonly LogLine[] = [];
  #columns: Columns<LogLine> | undefined;
  #level: (typeof LEVELS)[number] = LEVELS[0];
  #isPaused = false;

  constructor(ui: Ui) {
    this.#ui = ui;
    this.#feed = new Feed(ui.session, ui.host.redrawLater);
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.filter.textHandler;
  }

  update(): void {
    const { session, log } = this.#ui;
    const { level } = this.#level;
    const query = { level, lines: MOST_KEPT, follow: true };
    const open = (signal: AbortSignal) => orTooOld(session.client.insight.logs(query, signal), 'its log');
    if (session.status && session.isOnline && this.#feed.follow(query, open)) {
      // The gateway starts with the lines that it has kept, which would then be there twice.
      this.#feed.clear();
      this.#isPaused = false;
      const words = ['logs', '--follow', ...(level === 'info' ? [] : ['--level', level])];
      log.addRead("Follow the gateway's log", { words, call: { method: 'GET', path: insightPath('logs', query) } });
    }
    const { selection, focus } = this.#list;
    const follows = selection.index === 0 && focus === 'list';
    this.#list.setItems(this.#lines, (line) => `${line.level} ${wholeText(line)}`.toLowerCase());
    if (follows) selection.move(Number.NEGATIVE_INFINITY);
  }

  bindings(): Binding[] {
    if (this.#ui.session.whyNotGw || (this.#feed.problem !== undefined && this.#lines.length === 0)) return [];
    const pause = (): void => {
      this.#isPaused = !this.#isPaused;
    };
    const turnLevel = (): void => {
      this.#level = LEVELS[LEVELS.indexOf(this.#level) + 1] ?? LEVELS[0];
    };
    return [
      ...this.#list.bindings(),
      { keys: ['v'], label: 'level', run: turnLevel },
      { keys: ['space'], label: this.#isPaused ? 'follow' : 'pause', run: pause },
      { keys: ['x'], label: 'clear', run: () => this.#clear() },
    ];
  }

  close(): void {
    this.#feed.close();
  }

  view(size: Size): ReactNode {
    // Only now, so that a key acts on the line that was on the screen.
    if (!this.#isPaused) this.#lines = this.#feed.take();
    this.update();
    this.#columns = steadied(this.#columns, measured(HEADINGS, this.#lines.slice(0, MEASURED_ROWS), cellsOf, HINTS));
    return this.#list.view(size, {
      title: `Log: ${this.#level.title}`,
      note: this.#note(),
      columns: this.#columns,
      rows: size.height,
      share: 0.66,
      empty: (width) => noticeLines([[this.#whyEmpty]], width),
      titleOf: ({ time }) => new Date(time).toString().slice(4, 24),
      detailOf: detailLines,
    });
  }

  get #whyEmpty(): string {
    const problem = this.#ui.session.whyNotGw ?? this.#feed.problem;
    if (problem !== undefined) return capitalised(problem);
    return this.#level.level === 'info'
      ? 'Waiting for lines.'
      : 'No lines of this level yet. Press v for another level.';
  }

  #clear(): void {
    this.#feed.clear();
    this.#lines = [];
  }

  #note(): Line {
    const { waiting, skipped, problem } = this.#feed;
    if (!this.#ui.session.status) return [];
    if (problem !== undefined || !this.#ui.session.isOnline) return [bad('✗ stopped')];
    if (this.#isPaused) return [warning(`‖ paused${waiting > 0 ? `, ${formatCount(waiting)} new` : ''}`)];
    return [skipped > 0 ? warning(`● following, ${formatCount(skipped)} skipped`) : good('● following')];
  }
}

function detailLines(line: LogLine, width: number): Line[] {
  const lines: Line[] = [
    [levelSpan(line), ' ', bold(line.message)],
    ...Object.entries(line.fields).flatMap(([name, value]) =>
      String(value)
        .split('\n')
        .map((part, index) => [index === 0 ? dim(`${name}: `) : '  ', part]),
    ),
  ];
  return lines.flatMap((each) => wrapped(each, width, 2));
}
