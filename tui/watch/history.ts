import type { ReactNode } from 'react';
import { insightPath } from '../../src/client/insight-client.ts';
import type { HistoryEntry } from '../../src/insight/history.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { counted } from '../../src/text/wording.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { RevisionUndo } from '../changes/undo.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { diffLines } from '../text/diff.ts';
import { formatMoment } from '../text/figures.ts';
import { dim, type Line, type Span, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { Query } from '../widgets/query.ts';
import { measured } from '../widgets/table.ts';

const PAGE = 100;
const REST_MS = 500;

function summaryOf({ changes, total_changes, undoes }: HistoryEntry): string {
  const named = changes.slice(0, 3).map((change) => `${change.action} ${describeRef(change)}`);
  const more = total_changes > named.length ? ` and ${total_changes - named.length} more` : '';
  return `${undoes === undefined ? '' : `undo of ${undoes}: `}${named.join(', ')}${more}`;
}

const cellsOf = (entry: HistoryEntry): Span[] => [
  String(entry.revision),
  dim(formatMoment(entry.time)),
  entry.by,
  summaryOf(entry),
];
const searchText = (entry: HistoryEntry): string =>
  [entry.revision, entry.by, summaryOf(entry), ...entry.changes.map(describeRef)].join(' ').toLowerCase();

/** Who changed what, of all objects or of one. */
export class HistoryScreen implements Screen {
  readonly tab = 'h';
  readonly #ui: Ui;
  readonly #subject: ResourceRef | undefined;
  readonly #list = new ListWithDetail<HistoryEntry>(({ revision }) => revision);
  readonly #query: Query<HistoryEntry[]>;
  #limit = PAGE;

  constructor(ui: Ui, subject?: ResourceRef) {
    this.#ui = ui;
    this.#subject = subject && { kind: subject.kind, id: subject.id };
    this.#query = new Query(ui.host.redraw, REST_MS);
    const words = ['history', ...(subject ? [kinds[subject.kind].noun, subject.id] : [])];
    if (ui.session.status)
      ui.log.addRead(this.#title, {
        words,
        call: { method: 'GET', path: insightPath('history', this.#subject ?? {}) },
      });
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.filter.textHandler;
  }

  update(): void {
    const { session, showsSecrets } = this.#ui;
    if (session.whyNotGw) return;
    const { selection } = this.#list;
    const entries = this.#query.value ?? [];
    if (entries.length >= this.#limit && selection.selected === entries.at(-1)) this.#limit += PAGE;
    const query = { ...this.#subject, limit: this.#limit, show_secrets: showsSecrets };
    this.#query.want(String(showsSecrets), `${session.version} ${this.#limit}`, () =>
      session.client.insight.history(query),
    );
    if (this.#query.value || this.#query.problem) this.#list.setItems(this.#query.value ?? [], searchText);
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    const { selected } = this.#list.selection;
    const undo = (revision: number) => () => ui.navigator.push(new ReviewScreen(ui, new RevisionUndo(ui, revision)));
    return [
      ...this.#list.bindings(),
      ...(selected ? [{ keys: ['u'], label: 'undo this', isChange: true, run: undo(selected.revision) }] : []),
    ];
  }

  view(size: Size): ReactNode {
    const { items } = this.#list.selection;
    return this.#list.view(size, {
      title: this.#title,
      columns: measured(['REV', 'WHEN', 'BY', 'CHANGE'], items, cellsOf, { CHANGE: { rank: 1, shape: 'prose' } }),
      rows: items.length,
      share: 0.5,
      empty: (width) => this.#whyEmpty(width),
      titleOf: ({ revision, by }) => `Revision ${revision}, by ${by}`,
      // Entries that were read with their secrets must not show while the masked ones are on their way.
      detailOf: (entry, width) => (this.#query.value ? entryLines(entry, width) : this.#query.placeholder(width)),
    });
  }

  get #title(): string {
    return this.#subject ? `History of ${describeRef(this.#subject)}` : 'History';
  }

  #whyEmpty(width: number): Line[] {
    const text = this.#ui.session.whyNotGw ?? (this.#query.value && 'Nothing has been changed yet.');
    return text ? [[], ...wrapped(['  ', text], width, 2)] : this.#query.placeholder(width);
  }
}

function entryLines({ changes, total_changes }: HistoryEntry, width: number): Line[] {
  const more = total_changes - changes.length;
  const lines = [
    ...diffLines(changes),
    ...(more > 0 ? [[], [dim(`The revision has ${counted(more, 'other change')}.`)]] : []),
  ];
  return lines.flatMap((line) => wrapped(line, width, 4));
}
