import type { ReactNode } from 'react';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { fixedColumn } from '../../src/text/columns.ts';
import { counted } from '../../src/text/wording.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import { KindTraffic } from '../session/kind-traffic.ts';
import { summaryOf } from '../session/summary.ts';
import type { Size } from '../terminal/size.ts';
import { bad, bold, dim, type Span, warning } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Filter } from '../widgets/filter.ts';
import { Memo } from '../widgets/memo.ts';
import { Panel } from '../widgets/panel.tsx';
import { Selection } from '../widgets/selection.ts';
import { type Columns, measured, tableLines } from '../widgets/table.ts';
import { pathOf, SHARED_KINDS, type TreeRow, UsageTree } from './usage-tree.ts';

/** With no more objects than this, the tree starts unfolded. */
const SMALL = 40;
/** One column for the users and for the object's own gist: with two, 80 columns leave a route only its id. */
const HEADINGS = ['OBJECT', 'ABOUT'];
const HINTS = { ABOUT: { rank: 2, shape: 'prose' } } as const;
const FAILING = 'FAILING';

/** What uses what, so that the user sees what a change would touch. */
export class TreeScreen implements Screen {
  readonly tab = 'T';
  readonly #ui: Ui;
  readonly #traffic: KindTraffic;
  readonly #selection = new Selection<TreeRow>(({ path }) => path);
  readonly #filter = new Filter();
  readonly #trees = new Memo<UsageTree>();
  readonly #rows = new Memo<TreeRow[]>();
  readonly #columns = new Memo<Columns<TreeRow>>();
  #isUnfolded: boolean;
  /** The paths that the user has opened or closed. It is replaced for each change. */
  #chosen: ReadonlyMap<string, boolean>;

  constructor(ui: Ui, selected: ResourceRef | undefined) {
    this.#ui = ui;
    this.#traffic = new KindTraffic(ui.session, 'route', ui.host.redrawLater);
    this.#isUnfolded = this.#tree.size <= SMALL;
    const trail = selected ? this.#tree.trailTo(selected) : [];
    this.#chosen = new Map(trail.map((_, depth) => [pathOf(trail.slice(0, depth + 1)), true]));
    if (selected) this.#selection.select(pathOf(trail));
  }

  get textHandler(): TextHandler | undefined {
    return this.#filter.textHandler;
  }

  update(): void {
    const [tree, { text, isTyping }] = [this.#tree, this.#filter];
    const isOpen = (path: string): boolean => this.#chosen.get(path) ?? this.#isUnfolded;
    const words = text.toLowerCase().split(/\s+/).filter(Boolean);
    this.#traffic.update();
    this.#selection.setItems(
      this.#rows.of([tree, this.#chosen, text], () => tree.rows(isOpen, words)),
      isTyping,
    );
  }

  bindings(): Binding[] {
    const { selected } = this.#selection;
    const own = selected && !this.#filter.isTyping ? this.#rowKeys(selected) : [];
    return [...own, ...this.#filter.bindings(), ...this.#selection.bindings()];
  }

  view(size: Size): ReactNode {
    const selection = this.#selection;
    const empty = this.#filter.text ? 'Nothing matches. Esc clears the filter.' : 'There are no objects yet.';
    return (
      <Panel
        size={size}
        title={[bold('What uses what'), ...this.#filter.line(30)]}
        note={[dim('under each object: those that use it')]}
        isFocused
        position={() => selection.position}
      >
        {(inner) => (selection.selected ? tableLines(this.#liveColumns(), selection, inner) : [[dim(empty)]])}
      </Panel>
    );
  }

  get #tree(): UsageTree {
    const { rules } = this.#ui.session;
    return this.#trees.of([rules.version], () => new UsageTree(rules));
  }

  #rowKeys({ path, parentPath, ref, hasUsers, isOpen }: TreeRow): Binding[] {
    const setOpen = (wanted: boolean) => (): void => {
      this.#chosen = new Map([...this.#chosen, [path, wanted]]);
    };
    const setAll = (): void => {
      [this.#isUnfolded, this.#chosen] = [!this.#isUnfolded, new Map()];
      if (!this.#isUnfolded) this.#selection.select(path.split('\n')[0]);
    };
    const fold: Binding = isOpen
      ? { keys: ['left', 'space'], label: 'fold', run: setOpen(false) }
      : { keys: ['right', 'space'], label: 'unfold', run: setOpen(true) };
    const up = { keys: ['left'], label: 'to its parent', run: () => this.#selection.select(parentPath) };
    return [
      { keys: ['enter'], label: 'open', run: () => this.#ui.open(ref) },
      ...(hasUsers ? [fold] : []),
      ...(parentPath === undefined ? [] : [up]),
      { keys: ['a'], label: this.#isUnfolded ? 'fold all' : 'unfold all', run: setAll },
    ];
  }

  #liveColumns(): Columns<TreeRow> {
    const { items } = this.#selection;
    const own = this.#columns.of([items], () => measured(HEADINGS, items, (row) => this.#cellsOf(row), HINTS));
    if (!this.#traffic.isOffered) return { ...own, isFailing: ({ rule }) => !rule };
    const { statuses } = this.#traffic;
    const failingCell = ({ ref }: TreeRow): Span => {
      const count = this.#tree.routesUsing(ref).filter((route) => statuses.of(route).isFailing).length;
      return count > 0 ? bad(`✗ ${count}`) : '';
    };
    return {
      headings: [HEADINGS[0] as string, FAILING, ...HEADINGS.slice(1)],
      measures: own.measures.toSpliced(1, 0, fixedColumn(FAILING.length, 1)),
      cellsOf: (row) => own.cellsOf(row).toSpliced(1, 0, failingCell(row)),
      isFailing: ({ rule }) => !rule || (rule.kind === 'route' && statuses.of(rule).isFailing),
    };
  }

  #cellsOf({ ref, rule, branch, hasUsers, isOpen }: TreeRow): Span[] {
    const users = this.#ui.session.rules
      .usersOf(ref)
      .flatMap(([first, ...others]) => (first ? counted(others.length + 1, kinds[first.kind].label) : []));
    const twisty = hasUsers ? (isOpen ? '▾' : '▸') : branch ? '─' : ' ';
    const name = `${branch}${twisty} ${describeRef(ref)}${rule?.value.status === 0 ? ' (off)' : ''}`;
    const gist = rule ? summaryOf(rule).cells.slice(1, 3).reverse() : ['does not exist'];
    const about = (usage: string): string => [usage, ...gist].filter((cell) => cell && cell !== '*').join('  ');
    if (users.length > 0) return [name, about(`used by ${users.join(', ')}`)];
    return [name, SHARED_KINDS.includes(ref.kind) ? warning(about('used by nothing')) : dim(about(''))];
  }
}
