import type { LiveRule } from '../../src/insight/apply.ts';
import { hasTraffic, SERVER_ERRORS } from '../../src/insight/live-columns.ts';
import type { LiveStatus, LiveStatuses } from '../../src/insight/live-status.ts';
import type { NodeTraffic } from '../../src/insight/traffic.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import type { Ui } from '../screens/ui.ts';
import { KindTraffic } from '../session/kind-traffic.ts';
import type { Session } from '../session/session.ts';
import { summaryOf } from '../session/summary.ts';
import { accent, type Line, styled, warning } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { Marks } from '../widgets/marks.ts';
import { Memo } from '../widgets/memo.ts';
import { type SortableColumns, SortOrder } from '../widgets/sort-order.ts';
import type { Columns } from '../widgets/table.ts';
import { columnsOf } from './rows.ts';

const idOf = ({ id }: LiveRule): string => id;

/** The objects of one kind as a live table, which the user sorts, filters and marks. */
export class ObjectList {
  readonly panes = new ListWithDetail<LiveRule>(idOf);
  readonly marks = new Marks<LiveRule>(idOf);
  readonly #session: Session;
  readonly #kind: KindName;
  readonly #traffic: KindTraffic | undefined;
  readonly #order = new SortOrder<LiveRule>(() => this.#reorder());
  readonly #failing = new Memo<number>();

  constructor({ session, host }: Ui, kind: KindName) {
    this.#session = session;
    this.#kind = kind;
    this.#traffic = hasTraffic(kind) ? new KindTraffic(session, kind, host.redrawLater) : undefined;
  }

  get columns(): Columns<LiveRule> {
    const { marks } = this;
    return { ...this.#order.shownIn(this.#columns, this.#rules[0]), isMarked: marks.count > 0 ? marks.has : undefined };
  }

  /** For the pane's title. */
  get note(): Line {
    const parts = [
      this.marks.count > 0 && accent(`● ${this.marks.count.toLocaleString('en')} marked`),
      this.#failingCount > 0 && styled(`✗ ${this.#failingCount.toLocaleString('en')} failing`, 'bad', 'bold'),
      this.#traffic?.problem !== undefined && warning('! cannot read the traffic'),
    ];
    return parts.flatMap((part) => (part ? ['  ', part] : [])).slice(1);
  }

  get failingNodes(): readonly NodeTraffic[] {
    return this.#traffic?.failingNodes ?? [];
  }

  /** Nothing where the gateway gives no figures. */
  statusOf(rule: LiveRule): LiveStatus | undefined {
    return this.#statuses?.of(rule);
  }

  update(): void {
    const rules = this.#rules;
    if (rules.length > 0) this.#traffic?.update();
    this.marks.setItems(rules);
    this.panes.setItems(this.#order.apply(rules, this.#columns), (rule) => summaryOf(rule).text);
  }

  /** The key that brings the failing rows to the top. */
  failingKeys(): Binding[] {
    if (!this.#statuses || this.panes.focus !== 'list' || this.#rules.length === 0) return [];
    const { heading } = SERVER_ERRORS;
    if (this.#order.isBy(heading) && (this.panes.selection.index === 0 || this.#failingCount === 0))
      return [{ keys: ['!'], label: 'sort by id', isQuiet: true, run: () => this.#order.set(undefined) }];
    const run = (): void => {
      this.#order.set(heading);
      this.panes.selection.move(Number.NEGATIVE_INFINITY);
    };
    return [{ keys: ['!'], label: 'failing first', isQuiet: this.#failingCount === 0, run }];
  }

  markKeys(): Binding[] {
    return this.panes.focus === 'list' ? this.marks.bindings(this.panes.selection) : [];
  }

  sortKeys(): Binding[] {
    return this.panes.focus === 'list' && this.#rules.length > 1 ? this.#order.bindings(this.#columns) : [];
  }

  get #rules(): readonly LiveRule[] {
    return this.#session.rules.all(this.#kind);
  }

  get #statuses(): LiveStatuses | undefined {
    return this.#traffic?.isOffered ? this.#traffic.statuses : undefined;
  }

  get #columns(): SortableColumns<LiveRule> {
    return columnsOf(this.#kind, this.#rules, this.#statuses);
  }

  get #failingCount(): number {
    const statuses = this.#statuses;
    return statuses
      ? this.#failing.of([statuses], () => this.#rules.filter((rule) => statuses.of(rule).isFailing).length)
      : 0;
  }

  /** A cursor on the first row stays there: the user sorts to see what comes first. */
  #reorder(): void {
    const { selection } = this.panes;
    const wasFirst = selection.index === 0;
    this.update();
    if (wasFirst) selection.move(Number.NEGATIVE_INFINITY);
  }
}
