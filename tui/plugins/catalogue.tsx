import type { ReactNode } from 'react';
import type { PluginInfo } from '../../src/client/types.ts';
import { type CataloguedPlugin, withoutMarkup } from '../../src/resources/plugin-catalogue.ts';
import { fieldRows } from '../../src/schema/fields.ts';
import type { Schema } from '../../src/schema/types.ts';
import type { Size } from '../terminal/size.ts';
import { yamlLines } from '../text/diff.ts';
import { accent, bold, dim, type Line, type Span, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Filter } from '../widgets/filter.ts';
import { above, beside, isWide } from '../widgets/layout.ts';
import { Panel, Panes } from '../widgets/panel.tsx';
import { Selection } from '../widgets/selection.ts';
import { measured, tableLines } from '../widgets/table.ts';

export interface CatalogueRow extends Pick<CataloguedPlugin, 'name' | 'category' | 'summary'> {
  /** Whether and how it is in use. */
  readonly state: Span;
}

const cellsOf = ({ name, state, category, summary }: CatalogueRow): Span[] => [name, state, dim(category), summary];

/** A list of plugins with a search, and beside it what the selected one does. */
export class Catalogue {
  readonly selection = new Selection<CatalogueRow>(({ name }) => name);
  readonly filter = new Filter();
  #all: readonly CatalogueRow[] = [];
  #sought = '';

  get textHandler(): TextHandler | undefined {
    return this.filter.textHandler;
  }

  setRows(rows: readonly CatalogueRow[]): void {
    const sought = this.filter.text.trim().toLowerCase();
    const rank = ({ name }: CatalogueRow): number => (name.startsWith(sought) ? 0 : name.includes(sought) ? 1 : 2);
    const found = this.filter.apply(
      rows,
      ({ name, category, summary }) => category && `${name} ${category} ${summary}`.toLowerCase(),
    );
    this.selection.setItems(found.toSorted((a, b) => rank(a) - rank(b)));
    if (sought !== this.#sought && sought !== '') this.selection.move(Number.NEGATIVE_INFINITY);
    [this.#all, this.#sought] = [rows, sought];
  }

  bindings(): Binding[] {
    return [...this.filter.bindings('search'), ...this.selection.bindings()];
  }

  view(size: Size, title: string, note: Line, about: (width: number) => Line[]): ReactNode {
    const [list, detail] = isWide(size) ? beside(size, 0.6) : size.height < 14 ? [size] : above(size, size.height - 6);
    const columns = measured(['PLUGIN', 'STATE', 'CATEGORY', 'WHAT IT DOES'], this.#all, cellsOf, {
      PLUGIN: { shape: 'state' },
      'WHAT IT DOES': { shape: 'prose' },
    });
    const { selection, filter } = this;
    return (
      <Panes size={size}>
        <Panel
          size={list}
          title={[bold(title), ...filter.line(20)]}
          note={note}
          isFocused
          position={() => selection.position}
        >
          {(inner) =>
            selection.selected
              ? tableLines(columns, selection, inner)
              : [[dim('No plugin matches. Esc clears the search.')]]
          }
        </Panel>
        <Panel size={detail} title={selection.selected?.name ?? ''}>
          {({ width }) => about(width)}
        </Panel>
      </Panes>
    );
  }
}

export function aboutPlugin(plugin: PluginInfo | undefined, schema: Schema | undefined, width: number): Line[] {
  if (!plugin) return [['The gateway does not have this plugin.']];
  const fields = fieldRows(schema ?? {}, String).filter(({ name }) => !/^(_meta|disable$)/.test(name));
  const nameWidth = Math.min(Math.floor(width / 3), Math.max(...fields.map(({ name }) => name.length + 2)));
  const example = schema === plugin.schema && plugin.example;
  const lines: Line[] = [
    ...(plugin.description ? [[withoutMarkup(plugin.description).replace(/\s+/g, ' ')]] : []),
    [dim(`Priority ${plugin.priority}`)],
    ...(example ? [[], [bold('Example')], ...yamlLines(example)] : []),
    ...(fields.length > 0 ? [[], [bold('Fields')]] : []),
  ];
  return [
    ...lines.flatMap((line) => wrapped(line, width)),
    ...fields.map(({ name, isRequired, description, type }) => [
      accent(`${name}${isRequired ? '*' : ''} `.padEnd(nameWidth)),
      dim(withoutMarkup(description) || type),
    ]),
  ];
}
