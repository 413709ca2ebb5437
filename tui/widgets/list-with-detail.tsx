import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import { bold, dim, type Line, wrapped } from '../text/line.ts';
import type { Binding } from './binding.ts';
import { Document, type Paragraph } from './document.ts';
import { Filter } from './filter.ts';
import { around, listAndDetail } from './layout.ts';
import { Panel, Panes } from './panel.tsx';
import { Selection } from './selection.ts';
import { type Columns, tableLines, tableWidth } from './table.ts';

export interface ListProps<T> {
  readonly title: string;
  readonly note?: Line;
  readonly columns: Columns<T>;
  /** How many rows it would like, in a narrow terminal. */
  readonly rows: number;
  /** The most that it takes of a narrow terminal's height. */
  readonly share?: number;
  /** For a list with nothing in it, before any filter. */
  empty(width: number): readonly Line[];
  titleOf(item: T): string;
  detailOf(item: T, width: number): readonly Paragraph[];
}

/** A list with a filter, and a pane for the selected item. */
export class ListWithDetail<T> {
  readonly selection: Selection<T>;
  readonly filter = new Filter();
  focus: 'list' | 'detail' = 'list';
  readonly #document = new Document();
  readonly #keyOf: (item: T) => unknown;
  #total = 0;
  #shownKey: unknown;

  constructor(keyOf: (item: T) => unknown) {
    this.#keyOf = keyOf;
    this.selection = new Selection(keyOf);
  }

  get #selectedKey(): unknown {
    const { selected } = this.selection;
    return selected === undefined ? undefined : this.#keyOf(selected);
  }

  setItems(items: readonly T[], textOf: (item: T) => string, sought?: string): void {
    const before = this.#selectedKey;
    this.#total = items.length;
    this.selection.setItems(this.filter.apply(items, textOf, sought), this.filter.isTyping);
    // Another item must not slip in under the user, when theirs has gone.
    if (before !== undefined && this.#selectedKey !== before) this.focus = 'list';
  }

  bindings(): Binding[] {
    if (this.focus === 'detail')
      return [
        ...this.#document.bindings(),
        { keys: ['esc', 'tab', 'left'], label: 'list', run: this.#focusOn('list') },
      ];
    const canOpen = this.selection.selected !== undefined && !this.filter.isTyping;
    return [
      ...(canOpen ? [{ keys: ['enter', 'tab', 'right'], label: 'open', run: this.#focusOn('detail') }] : []),
      ...(this.#total > 0 || this.filter.text || this.filter.isTyping ? this.filter.bindings() : []),
      ...this.selection.bindings(),
    ];
  }

  view(size: Size, props: ListProps<T>): ReactNode {
    const { selection, filter, focus } = this;
    const { selected } = selection;
    const wanted = around({ width: tableWidth(props.columns), height: props.rows + 1 });
    const [list, detail] = this.#total === 0 ? [size] : listAndDetail(size, wanted, focus, props.share);
    const key = this.#selectedKey;
    if (key !== this.#shownKey) this.#document.rewind();
    this.#shownKey = key;
    const listLines = (inner: Size): readonly Line[] => {
      if (selected !== undefined) return tableLines(props.columns, selection, inner, focus === 'list');
      return this.#total === 0
        ? props.empty(inner.width)
        : wrapped([dim('Nothing matches. Esc clears the filter.')], inner.width);
    };
    return (
      <Panes size={size}>
        <Panel
          size={list}
          title={[bold(props.title), ...filter.line(30)]}
          note={props.note}
          isFocused={focus === 'list'}
          onFocus={this.#focusOn('list')}
          position={() => selection.position}
        >
          {listLines}
        </Panel>
        <Panel
          size={detail}
          title={selected === undefined ? '' : props.titleOf(selected)}
          isFocused={focus === 'detail'}
          onFocus={selected === undefined ? undefined : this.#focusOn('detail')}
          position={() => this.#document.position}
        >
          {(inner) =>
            this.#document.lines(
              selected === undefined ? [] : props.detailOf(selected, inner.width),
              inner,
              focus === 'detail',
            )
          }
        </Panel>
      </Panes>
    );
  }

  #focusOn(focus: 'list' | 'detail'): () => void {
    return () => {
      this.filter.isTyping = false;
      this.focus = focus;
    };
  }
}
