import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import type { Failure } from '../../src/insight/traffic.ts';
import type { ColumnHints } from '../../src/text/columns.ts';
import { counted } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Session } from '../session/session.ts';
import type { Size } from '../terminal/size.ts';
import { diagnosisLines, resultSpan } from '../text/diagnosis.ts';
import { formatCount, formatMoment, statusSpan } from '../text/figures.ts';
import { dim, good, type Line, type Span, textOf, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Memo } from '../widgets/memo.ts';
import { Query } from '../widgets/query.ts';
import { measured } from '../widgets/table.ts';
import { every, noticeLines, orTooOld } from './asking.ts';
import { fixKeys } from './fix-key.ts';
import { filterWarning, flagsOf, requestTest, searchText, termsOf, withoutTerms } from './request-filter.ts';
import { routeLabel } from './route-label.ts';
import { SortedList } from './sorted-list.ts';
import { resendKey } from './tapped-request.ts';

const MOST_LISTED = 500;
const REFRESH_MS = 2000;
/** A failure that was last seen this long before the latest one counts as over. */
const ONGOING_MS = 60_000;
const HEADINGS = ['CODE', 'ROUTE', 'CAUSE', 'COUNT', 'LAST', 'CONSUMER'];
const HINTS: ColumnHints = {
  CODE: { rank: 0, shape: 'figure' },
  ROUTE: { rank: 0 },
  CAUSE: { rank: 0, shape: 'prose' },
  COUNT: { rank: 1, shape: 'figure' },
  LAST: { rank: 2, shape: 'figure' },
  CONSUMER: { rank: 3 },
};

const keyOf = ({ first, request: { route, status, cause, uri } }: Failure): string =>
  JSON.stringify([first, route ?? uri.split('?')[0], status, cause?.kind]);

const cellsOf = (session: Session, { request, count, last }: Failure): Span[] => [
  statusSpan(request.status),
  request.route === undefined ? dim('none') : routeLabel(session, request.route),
  request.cause?.kind === 'no_route'
    ? warning(`${request.cause.summary} ${request.uri.split('?')[0]}`)
    : resultSpan(request),
  formatCount(count),
  dim(formatMoment(last)),
  request.status < 500 ? (request.consumer ?? '') : '',
];

function sortKeyOf(session: Session, failure: Failure, column: number): string | number {
  const figures: Record<string, number> = {
    CODE: failure.request.status,
    COUNT: failure.count,
    LAST: Date.parse(failure.last),
  };
  return figures[HEADINGS[column] as string] ?? textOf(cellsOf(session, failure)[column] as Span);
}

/** The 5xx come first, and of each class those that still go on. Their counts are compared roughly, so the rows hold still. */
function byUrgency(failures: readonly Failure[]): Failure[] {
  const latest = Math.max(...failures.map(({ last }) => Date.parse(last)));
  const isOngoing = ({ last }: Failure): boolean => latest - Date.parse(last) < ONGOING_MS;
  const rank = (failure: Failure): number => Number(failure.request.status >= 500) * 2 + Number(isOngoing(failure));
  const sizeOf = (failure: Failure): number => (isOngoing(failure) ? Math.floor(Math.log2(failure.count)) : 0);
  const timeOf = (failure: Failure): number => Date.parse(isOngoing(failure) ? failure.first : failure.last);
  return failures.toSorted((a, b) => rank(b) - rank(a) || sizeOf(b) - sizeOf(a) || timeOf(b) - timeOf(a));
}

/** The failures that the gateway has kept, also those from before the UI opened. */
export class FailuresScreen implements Screen {
  readonly tab = 'F';
  readonly #ui: Ui;
  readonly #list = new SortedList<Failure>(keyOf);
  readonly #query: Query<Failure[]>;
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
    const { text, isTyping } = this.#list.panes.filter;
    const terms = termsOf(text);
    // The gateway knows a route only by its id.
    const isId = session.rules.get({ kind: 'route', id: terms.route ?? '' }) !== undefined;
    const query = { ...terms, route: isId ? terms.route : undefined, limit: MOST_LISTED };
    if (!isTyping && session.isOnline) {
      const asked = JSON.stringify(query);
      const call = { method: 'GET', path: insightPath('failures', terms) } as const;
      if (asked !== this.#asked) log.addRead('List recent failures', { words: ['failures', ...flagsOf(terms)], call });
      this.#asked = asked;
      this.#query.want('', `${asked} ${every(REFRESH_MS, session)}`, () =>
        orTooOld(session.client.insight.failures(query), 'recent failures').then(byUrgency),
      );
    }
    const all = this.#query.value;
    this.#shown.of([all, text], () => {
      const fits = requestTest(session, terms);
      const failures = (all ?? []).filter(({ request }) => fits(request));
      const columns = {
        ...measured(HEADINGS, failures, (failure) => cellsOf(session, failure), HINTS),
        sortKeyOf: (failure: Failure, column: number) => sortKeyOf(session, failure, column),
      };
      this.#list.set(failures, columns, ({ request }) => searchText(request), withoutTerms(text));
    });
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    if (ui.session.whyNotGw) return [];
    const { filter, focus } = this.#list.panes;
    const request = this.#list.selected?.request;
    return [
      ...fixKeys(ui, request),
      ...this.#list.bindings(),
      ...(focus === 'list' ? filter.bindings() : []),
      ...(request ? [resendKey(ui, { ...request, headers: request.host ? [['Host', request.host]] : [] })] : []),
    ];
  }

  view(size: Size): ReactNode {
    const isCut = (this.#query.value?.length ?? 0) >= MOST_LISTED;
    return this.#list.view(size, {
      title: 'Recent failures',
      note: filterWarning(this.#list.panes.filter) ?? [dim(isCut ? `the latest ${MOST_LISTED}` : '')],
      share: 0.5,
      empty: (width) => this.#whyEmpty(width),
      titleOf: ({ request }) => `${request.method} ${request.uri}`,
      detailOf: failureLines,
    });
  }

  #whyEmpty(width: number): Line[] {
    const { whyNotGw } = this.#ui.session;
    if (whyNotGw) return noticeLines([[whyNotGw]], width);
    if (!this.#query.value) return this.#query.placeholder(width);
    const isFiltered = this.#list.panes.filter.text !== '';
    const text = isFiltered
      ? 'No failure matches. Esc clears the filter.'
      : good('✓ No request has failed since the gateway started.');
    return noticeLines([[text]], width);
  }
}

function failureLines({ request, count, first, last }: Failure, width: number): Line[] {
  const { scheme, host, uri, client, consumer, time } = request;
  const when = count > 1 ? `from ${formatMoment(first)} to ${formatMoment(last)}` : `at ${formatMoment(last)}`;
  const lines: Line[] = [
    [],
    [`${counted(count, 'request')} failed like this, ${when}.`],
    [
      dim(
        `The one shown came at ${formatMoment(time)} from ${consumer === undefined ? '' : `${consumer} at `}${client}:`,
      ),
    ],
    [dim(`${scheme}://${host}${uri}`)],
  ];
  return [...diagnosisLines(request, width), ...lines.flatMap((line) => wrapped(line, width, 2))];
}
