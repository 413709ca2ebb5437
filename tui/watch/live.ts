import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import { STATUS_FILTER, type TapFilter, type TappedRequest } from '../../src/insight/tap.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { formatClock, formatCount, formatMs, statusSpan } from '../text/figures.ts';
import { bad, bold, dim, good, type Line, type Span, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { type Columns, measured, steadied } from '../widgets/table.ts';
import { TapFeed } from './tap-feed.ts';
import { explanationScreen, requestLines, resendKey } from './tapped-request.ts';

const HEADINGS = ['TIME', 'CODE', 'REQUEST', 'ROUTE', 'CONSUMER', '   TOOK', 'ANSWERED BY'];
const MEASURED_ROWS = 100;
const HINTS = { TIME: { rank: 9 }, CODE: { rank: 0 }, REQUEST: { rank: 0 } };
const TERM = /(?<=^|\s)(route|consumer|status)=(\S*)/g;

const cellsOf = (request: TappedRequest): Span[] => [
  dim(formatClock(request.time)),
  statusSpan(request.status),
  `${request.method} ${request.uri}`,
  request.route ?? dim('none'),
  request.consumer ?? '',
  formatMs(request.total_ms).padStart(7),
  request.ended_by ?? request.node ?? '',
];

const searchText = ({ status, method, host, uri, route, consumer, node, ended_by, client }: TappedRequest): string =>
  [status, method, host, uri, route, consumer, node, ended_by, client].join(' ').toLowerCase();

/** The requests that pass through, newest first. */
export class LiveScreen implements Screen {
  readonly tab = 'l';
  readonly #ui: Ui;
  readonly #feed: TapFeed;
  readonly #list = new ListWithDetail<TappedRequest>((request) => request);
  #requests: readonly TappedRequest[] = [];
  #columns: Columns<TappedRequest> | undefined;

  constructor(ui: Ui, filter = '') {
    this.#ui = ui;
    this.#feed = new TapFeed(ui.session, ui.host.redrawLater);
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
    if (session.status && session.isOnline && !filter.isTyping && this.#feed.follow(terms)) {
      const flags = Object.entries(terms).flatMap(([name, value]) => [`--${name}`, value]);
      log.addRead('Watch live requests', {
        words: ['tap', ...flags],
        call: { method: 'GET', path: insightPath('tap', terms) },
      });
    }
    const follows = selection.index === 0 && this.#list.focus === 'list';
    const matching = this.#requests.filter((request) =>
      fits(request, terms, session.rules.get({ kind: 'route', id: request.route ?? '' })?.value.name),
    );
    this.#list.setItems(matching, searchText, filter.text.replace(TERM, ''));
    if (follows) selection.move(Number.NEGATIVE_INFINITY);
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    if (ui.session.whyNotGw) return [];
    const { selection, filter, focus } = this.#list;
    const { selected } = selection;
    const feed = this.#feed;
    const pause = (): void => {
      [feed.isPaused, feed.missed] = [!feed.isPaused, 0];
    };
    const own: Binding[] = selected
      ? [
          ...(filter.isTyping
            ? []
            : [{ keys: ['enter'], label: 'explain', run: () => ui.navigator.push(explanationScreen(ui, selected)) }]),
          resendKey(ui, selected),
        ]
      : [];
    return [
      ...own,
      { keys: ['space'], label: feed.isPaused ? 'resume' : 'pause', run: pause },
      ...(focus === 'list' ? filter.bindings() : []),
      ...this.#list.bindings(),
      { keys: ['x'], label: 'clear', run: () => feed.clear() },
    ];
  }

  close(): void {
    this.#feed.close();
  }

  view(size: Size): ReactNode {
    // Only now, so that a key acts on the request that was on the screen.
    this.#requests = this.#feed.take();
    this.update();
    this.#columns = steadied(this.#columns, measured(HEADINGS, this.#requests.slice(0, MEASURED_ROWS), cellsOf, HINTS));
    return this.#list.view(size, {
      title: 'Live requests',
      note: this.#note(),
      columns: this.#columns,
      rows: size.height,
      share: 0.66,
      empty: (width) => this.#waiting().flatMap((line) => wrapped(line, width, 2)),
      titleOf: ({ method, uri }) => `${method} ${uri}`,
      detailOf: requestLines,
    });
  }

  #note(): Line {
    const { isPaused, missed, skipped, problem } = this.#feed;
    if (!this.#ui.session.status) return [];
    if (problem !== undefined || !this.#ui.session.isOnline) return [bad('✗ stopped')];
    const { text, isTyping } = this.#list.filter;
    if (!isTyping && /(^|\s)status=/.test(text) && !termsOf(text).status)
      return [warning('! status= takes 404 or 5xx')];
    if (isPaused) return [warning(`‖ paused${missed > 0 ? `, ${formatCount(missed)} missed` : ''}`)];
    return skipped > 0 ? [warning(`● a sample, ${formatCount(skipped)} skipped`)] : [good('● live')];
  }

  #waiting(): Line[] {
    const problem = this.#ui.session.whyNotGw ?? this.#feed.problem;
    if (problem !== undefined) return [[], ['  ', problem]];
    return [
      [],
      ['  ', bold('Waiting for requests.'), ' c opens a console to send one.'],
      ['  ', dim('A filter takes any text, and route=ID, consumer=NAME or status=5xx.')],
    ];
  }
}

function termsOf(text: string): TapFilter {
  const terms = [...text.matchAll(TERM)].map(([, name, value = '']) => [name, value]);
  return Object.fromEntries(
    terms.filter(([name, value = '']) => (name === 'status' ? STATUS_FILTER.test(value) : value !== '')),
  );
}

function fits(request: TappedRequest, { route, consumer, status }: TapFilter, routeName: unknown): boolean {
  const isStatus = (pattern: string): boolean =>
    [...pattern].every((digit, at) => digit === 'x' || digit === String(request.status)[at]);
  return (
    (route === undefined || route === request.route || route === routeName) &&
    (consumer === undefined || consumer === request.consumer) &&
    (status === undefined || status.split(',').some(isStatus))
  );
}
