import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import type { TappedRequest } from '../../src/insight/tap.ts';
import type { ColumnHints } from '../../src/text/columns.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { resultSpan } from '../text/diagnosis.ts';
import { formatClock, formatCount, formatMs, statusSpan } from '../text/figures.ts';
import { bad, bold, dim, good, type Line, type Span, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { type Columns, measured, steadied } from '../widgets/table.ts';
import { Feed } from './feed.ts';
import { fixKeys } from './fix-key.ts';
import {
  FILTER_HINT,
  filterWarning,
  flagsOf,
  requestTest,
  searchText,
  termsOf,
  withoutTerms,
} from './request-filter.ts';
import { explanationScreen, requestLines, resendKey } from './tapped-request.ts';

const HEADINGS = ['TIME', 'CODE', 'REQUEST', 'ROUTE', 'CONSUMER', 'TOOK', 'RESULT'];
const MEASURED_ROWS = 100;
/** A cause starts with what matters, and the detail has all of it. So the other columns get their turn after this much. */
const RESULT_WIDTH = 24;
const HINTS: ColumnHints = {
  CODE: { rank: 0, shape: 'figure' },
  REQUEST: { rank: 0 },
  RESULT: { rank: 0, shape: 'prose' },
  TOOK: { rank: 1, shape: 'figure' },
  ROUTE: { rank: 2 },
  CONSUMER: { rank: 3 },
  TIME: { rank: 4, shape: 'figure' },
};

const cellsOf = (request: TappedRequest): Span[] => [
  dim(formatClock(request.time)),
  statusSpan(request.status),
  `${request.method} ${request.uri}`,
  request.route ?? dim('none'),
  request.consumer ?? '',
  formatMs(request.total_ms),
  resultSpan(request),
];

function columnsOf(requests: readonly TappedRequest[]): Columns<TappedRequest> {
  const columns = measured(HEADINGS, requests, cellsOf, HINTS);
  const measures = columns.measures.map((measure) => {
    const usual = measure.shape === 'prose' ? Math.min(measure.usual, RESULT_WIDTH) : measure.usual;
    return { ...measure, usual, least: Math.min(measure.least, usual) };
  });
  return { ...columns, measures, isFailing: ({ status }) => status >= 500 };
}

/** The requests that pass through, newest first. */
export class LiveScreen implements Screen {
  readonly tab = 'l';
  readonly #ui: Ui;
  readonly #feed: Feed<TappedRequest>;
  readonly #list = new ListWithDetail<TappedRequest>((request) => request);
  #requests: readonly TappedRequest[] = [];
  #isPaused = false;
  #columns: Columns<TappedRequest> | undefined;

  constructor(ui: Ui, filter = '') {
    this.#ui = ui;
    this.#feed = new Feed(ui.session, ui.host.redrawLater);
    this.#list.filter.set(filter);
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.filter.textHandler;
  }

  update(): void {
    const { session, log } = this.#ui;
    const { filter, selection } = this.#list;
    const terms = termsOf(filter.text);
    // The gateway applies these before it samples, so a rare request is not lost among many.
    if (
      session.status &&
      session.isOnline &&
      !filter.isTyping &&
      this.#feed.follow(terms, (signal) => session.client.insight.tap(terms, signal))
    ) {
      log.addRead('Watch live requests', {
        words: ['tap', ...flagsOf(terms)],
        call: { method: 'GET', path: insightPath('tap', terms) },
      });
    }
    const follows = selection.index === 0 && this.#list.focus === 'list';
    this.#list.setItems(this.#requests.filter(requestTest(session, terms)), searchText, withoutTerms(filter.text));
    if (follows) selection.move(Number.NEGATIVE_INFINITY);
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    if (ui.session.whyNotGw) return [];
    const { selection, filter, focus } = this.#list;
    const { selected } = selection;
    const pause = (): void => {
      this.#isPaused = !this.#isPaused;
    };
    const clear = (): void => {
      this.#feed.clear();
      this.#requests = [];
    };
    const own: Binding[] = selected
      ? [
          ...(filter.isTyping
            ? []
            : [{ keys: ['enter'], label: 'explain', run: () => ui.navigator.push(explanationScreen(ui, selected)) }]),
          ...fixKeys(ui, selected.cause && selected),
          resendKey(ui, selected),
        ]
      : [];
    return [
      ...own,
      { keys: ['space'], label: this.#isPaused ? 'resume' : 'pause', run: pause },
      ...(focus === 'list' ? filter.bindings() : []),
      ...this.#list.bindings(),
      { keys: ['x'], label: 'clear', run: clear },
    ];
  }

  close(): void {
    this.#feed.close();
  }

  view(size: Size): ReactNode {
    // Only now, so that a key acts on the request that was on the screen.
    if (!this.#isPaused) this.#requests = this.#feed.take();
    this.update();
    this.#columns = steadied(this.#columns, columnsOf(this.#requests.slice(0, MEASURED_ROWS)));
    return this.#list.view(size, {
      title: 'Live requests',
      note: this.#note(),
      columns: this.#columns,
      rows: size.height,
      share: 0.55,
      empty: (width) => this.#waiting().flatMap((line) => wrapped(line, width, 2)),
      titleOf: ({ method, uri }) => `${method} ${uri}`,
      detailOf: requestLines,
    });
  }

  #note(): Line {
    const { waiting, skipped, problem } = this.#feed;
    if (!this.#ui.session.status) return [];
    if (problem !== undefined || !this.#ui.session.isOnline) return [bad('✗ stopped')];
    const mistake = filterWarning(this.#list.filter);
    if (mistake) return mistake;
    if (this.#isPaused) return [warning(`‖ paused${waiting > 0 ? `, ${formatCount(waiting)} new` : ''}`)];
    return skipped > 0 ? [warning(`● a sample, ${formatCount(skipped)} skipped`)] : [good('● live')];
  }

  #waiting(): Line[] {
    const problem = this.#ui.session.whyNotGw ?? this.#feed.problem;
    if (problem !== undefined) return [[], ['  ', problem]];
    return [
      [],
      ['  ', bold('Waiting for requests.'), ' Press c to send one, or F to see those that failed earlier.'],
      ['  ', dim(FILTER_HINT)],
    ];
  }
}
