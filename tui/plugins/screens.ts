// The plugins of a stored object, and the catalogue on its own.
import type { ReactNode } from 'react';
import { adminPath } from '../../src/client/calls.ts';
import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { catalogueOf } from '../../src/resources/plugin-catalogue.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { counted } from '../../src/text/wording.ts';
import { EditProposal } from '../changes/proposal.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { refusalsOf } from '../forms/form.ts';
import type { Binding, Screen, Typist } from '../screen.ts';
import { ChooserScreen, objectChoices } from '../screens/chooser.tsx';
import { good } from '../text/line.ts';
import type { Ui } from '../ui.ts';
import type { Size } from '../widgets/layout.ts';
import { aboutPlugin, Catalogue } from './catalogue.tsx';
import { PluginPicker } from './picker.tsx';

/** Each change here goes straight to its review. */
export class ObjectPluginsScreen implements Screen {
  readonly picker: PluginPicker;
  readonly #ref: ResourceRef;

  constructor(ui: Ui, rule: LiveRule, selected?: string) {
    const { session, navigator } = ui;
    const { kind, id } = rule;
    const latest = (): LiveRule => session.rules.get(rule) ?? rule;
    this.#ref = rule;
    this.picker = new PluginPicker(
      ui,
      rule,
      {
        value: () => editableValue(latest(), session.plugins),
        stored: () => latest().value,
        begin() {
          const opened = latest();
          return (written, form) => {
            const proposal = new EditProposal(ui, [{ kind, id, opened, written }]);
            navigator.push(
              new ReviewScreen(ui, proposal, { onRefused: (problems) => form?.refuse(refusalsOf(problems)) }),
            );
          };
        },
      },
      selected,
    );
  }

  get typist(): Typist | undefined {
    return this.picker.typist;
  }

  update(): void {
    this.picker.update();
  }

  bindings(): Binding[] {
    return this.picker.bindings();
  }

  view(size: Size): ReactNode {
    return this.picker.view(size, `Plugins of ${describeRef(this.#ref)}`);
  }
}

export class CatalogueScreen implements Screen {
  readonly tab = 'P';
  readonly #ui: Ui;
  readonly #catalogue = new Catalogue();
  #uses: { readonly version: string; readonly counts: Map<string, number> } | undefined;

  constructor(ui: Ui) {
    this.#ui = ui;
    ui.session.refreshPlugins().then(ui.host.redraw, () => {});
    ui.log.addLook('List the plugins', {
      words: ['plugin', 'list'],
      call: { method: 'GET', path: `${adminPath('plugins')}?all=true` },
    });
  }

  get typist(): Typist | undefined {
    return this.#catalogue.typist;
  }

  update(): void {
    const { plugins, rules, version } = this.#ui.session;
    if (this.#uses?.version !== version) {
      const counts = new Map<string, number>();
      for (const { value } of [...PLUGIN_HOLDERS, 'credential' as const].flatMap((kind) => rules.all(kind)))
        for (const name of Object.keys(value.plugins ?? {})) counts.set(name, (counts.get(name) ?? 0) + 1);
      this.#uses = { version, counts };
    }
    const { counts } = this.#uses;
    const stateOf = (count = 0) => (count > 0 ? good(`● ${counted(count, 'use')}`) : '');
    this.#catalogue.setRows(
      catalogueOf(plugins).map((plugin) => ({ ...plugin, state: stateOf(counts.get(plugin.name)) })),
    );
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    const name = this.#catalogue.selection.selected?.name;
    const addTo = (rule: LiveRule): void => {
      const screen = new ObjectPluginsScreen(ui, rule, name);
      ui.navigator.push(screen);
      screen.picker.configure(name as string);
    };
    const choose = (): void => {
      this.#catalogue.filter.isTyping = false;
      ui.navigator.push(
        new ChooserScreen(ui, `Add ${name} to`, (words) => objectChoices(ui, PLUGIN_HOLDERS, words, addTo)),
      );
    };
    return [
      ...(name ? [{ keys: ['enter'], label: 'add to…', isChange: true, run: choose }] : []),
      ...this.#catalogue.bindings(),
    ];
  }

  view(size: Size): ReactNode {
    const plugin = this.#ui.session.plugins[this.#catalogue.selection.selected?.name ?? ''];
    return this.#catalogue.view(size, 'Plugins', [], (width) =>
      plugin ? aboutPlugin(plugin, plugin.schema, width) : [],
    );
  }
}
