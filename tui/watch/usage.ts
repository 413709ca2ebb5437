import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import { USAGE_DIMENSIONS, type UsageDimension, type UsageReport } from '../../src/insight/usage.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import type { ColumnHints } from '../../src/text/columns.ts';
import { padded, shortened } from '../../src/text/width.ts';
import { counted, formatShare } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Session } from '../session/session.ts';
import type { Size } from '../terminal/size.ts';
import { formatBytes } from '../text/figures.ts';
import { accent, bad, bold, dim, type Line, type Span, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { linkTo, type Paragraph } from '../widgets/document.ts';
import { Memo } from '../widgets/memo.ts';
import { Query } from '../widgets/query.ts';
import type { SortableColumns } from '../widgets/sort-order.ts';
import { measured } from '../widgets/table.ts';
import { every, noticeLines } from './asking.ts';
import { routeLabel } from './route-label.ts';
import { SortedList } from './sorted-list.ts';
import { PERIODS, type Period, totalsBy, type UsageTotal } from './usage-totals.ts';

const REFRESH_MS = 10_000;
const MOST_PARTS = 200;
const WIDEST_BAR = 20;
const KINDS = { consumer: 'consumer', group: 'consumer_group', route: 'route' } as const;
/** What the detail divides each by. */
const PARTS = { consumer: 'route', group: 'consumer', route: 'consumer' } as const;
const FIGURES = { SHARE: 4, '4XX': 2, '5XX': 1, IN: 5, OUT: 3, REQUESTS: 0 };
const HINTS: ColumnHints = Object.fromEntries(
  Object.entries(FIGURES).map(([heading, rank]) => [heading, { rank, shape: 'figure' }]),
);

const exact = (count: number): string => count.toLocaleString('en');
const nameOf = (session: Session, dimension: UsageDimension, name: string): string =>
  (dimension === 'route' ? routeLabel(session, name) : name) || `(no ${dimension})`;
const next = <T>(all: readonly T[], current: T): T => all[(all.indexOf(current) + 1) % all.length] as T;

function columnsOf(
  session: Session,
  dimension: UsageDimension,
  totals: readonly UsageTotal[],
): SortableColumns<UsageTotal> {
  const all = totals.reduce((sum, { requests }) => sum + requests, 0);
  const name = dimension.toUpperCase();
  const cellsOf = (total: UsageTotal): Span[] => [
    exact(total.requests),
    (total.name ? String : dim)(nameOf(session, dimension, total.name)),
    formatShare(total.requests, all),
    (total.status_4xx > 0 ? warning : dim)(exact(total.status_4xx)),
    (total.status_5xx > 0 ? bad : dim)(exact(total.status_5xx)),
    formatBytes(total.bytes_in),
    formatBytes(total.bytes_out),
  ];
  const sortKeyOf = (total: UsageTotal, column: number): string | number =>
    [total.requests, total.name, total.requests, total.status_4xx, total.status_5xx, total.bytes_in, total.bytes_out][
      column
    ] ?? 0;
  const headings = ['REQUESTS', name, 'SHARE', '4XX', '5XX', 'IN', 'OUT'];
  return { ...measured(headings, totals, cellsOf, { ...HINTS, [name]: { rank: 0 } }), sortKeyOf };
}

/** Requests and bytes by consumer, group or route, over a period. */
export class UsageScreen implements Screen {
  readonly tab = 'U';
  readonly #ui: Ui;
  readonly #list = new SortedList<UsageTotal>(({ name }) => name);
  readonly #query: Query<UsageReport>;
  #by: UsageDimension = 'consumer';
  #period = PERIODS[0] as Period;
  readonly #shown = new Memo<void>();
  #asked: string | undefined;

  constructor(ui: Ui) {
    this.#ui = ui;
    this.#query = new Query(ui.host.redraw);
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.panes.filter.textHandler;
  }

  update(): void {
    const { session, log } = this.#ui;
    if (session.whyNotGw) return;
    const query = { ...this.#period.range(new Date()), by: [this.#by, PARTS[this.#by]], total: true };
    if (this.#asked !== this.#title) {
      const until = query.until ? ['--until', query.until] : [];
      const words = ['usage', '--by', query.by.join(), '--since', query.since, ...until, '--total'];
      log.addRead('Report usage', { words, call: { method: 'GET', path: insightPath('usage', query) } });
    }
    this.#asked = this.#title;
    this.#query.want(this.#title, every(REFRESH_MS, session), () => session.client.insight.usage(query));
    const [report, { text }] = [this.#query.value, this.#list.panes.filter];
    this.#shown.of([report, text], () => {
      const totals = totalsBy(this.#by, report?.rows ?? []);
      this.#list.set(totals, columnsOf(session, this.#by, totals), ({ name }) =>
        nameOf(session, this.#by, name).toLowerCase(),
      );
    });
  }

  bindings(): Binding[] {
    if (this.#ui.session.whyNotGw) return [];
    const by = next(USAGE_DIMENSIONS, this.#by);
    const regroup = (): void => {
      this.#by = by;
      this.#list.panes.filter.set('');
    };
    const turnPeriod = (): void => {
      this.#period = next(PERIODS, this.#period);
    };
    return [
      { keys: ['b'], label: `by ${by}`, run: regroup },
      { keys: ['p'], label: 'period', run: turnPeriod },
      ...this.#list.bindings(),
    ];
  }

  view(size: Size): ReactNode {
    const report = this.#query.value;
    const whyEmpty = this.#ui.session.whyNotGw ?? (report && 'No requests in this period. Press p for another.');
    return this.#list.view(size, {
      title: this.#title,
      note: [dim(report ? `counted on ${report.node}` : '')],
      empty: (width) => (whyEmpty ? noticeLines([[whyEmpty]], width) : this.#query.placeholder(width)),
      titleOf: ({ name }) => (name ? describeRef(this.#refOf(this.#by, name)) : `Requests without a ${this.#by}`),
      detailOf: (total, width) => this.#detail(total, width),
    });
  }

  get #title(): string {
    return `Usage by ${this.#by}, ${this.#period.title}`;
  }

  #refOf(dimension: UsageDimension, id: string): ResourceRef {
    return { kind: KINDS[dimension], id };
  }

  #detail(total: UsageTotal, width: number): Paragraph[] {
    const dimension = PARTS[this.#by];
    const parts = totalsBy(dimension, total.rows);
    const [countWidth, barWidth] = [exact(total.requests).length, Math.min(WIDEST_BAR, Math.floor(width / 5))];
    const nameWidth = Math.min(40, Math.max(4, width - countWidth - barWidth - 12));
    const link = (of: UsageDimension, name: string, line: Line): Paragraph =>
      name ? linkTo(`${of} ${name}`, line, () => this.#ui.open(this.#refOf(of, name))) : ['  ', ...line];
    const sizes = `${formatBytes(total.bytes_in)} in, ${formatBytes(total.bytes_out)} out`;
    return [
      ...wrapped([`${counted(total.requests, 'request')}, ${sizes}`], width),
      [bold(`By ${dimension}`)],
      ...parts
        .slice(0, MOST_PARTS)
        .map(({ name, requests }) =>
          link(dimension, name, [
            padded(shortened(nameOf(this.#ui.session, dimension, name), nameWidth), nameWidth),
            ` ${exact(requests).padStart(countWidth)}`,
            dim(formatShare(requests, total.requests).padStart(6)),
            accent(`  ${'━'.repeat(Math.ceil((requests / (parts[0]?.requests || 1)) * barWidth))}`),
          ]),
        ),
      ...(parts.length > MOST_PARTS ? [[dim(`  and ${exact(parts.length - MOST_PARTS)} more`)]] : []),
      ...(total.name
        ? [[], link(this.#by, total.name, [`Go to ${describeRef(this.#refOf(this.#by, total.name))}`])]
        : []),
    ];
  }
}
