import type { ReactNode } from 'react';
import { adminPath } from '../../src/client/calls.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { pluginCalled } from '../../src/resources/object-schema.ts';
import { catalogueOf } from '../../src/resources/plugin-catalogue.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { counted } from '../../src/text/wording.ts';
import { ChooserScreen, objectChoices } from '../screens/chooser.tsx';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { good } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { aboutPlugin, Catalogue } from './catalogue.tsx';
import { ObjectPluginsScreen } from './object-screen.ts';

export class CatalogueScreen implements Screen {
  readonly tab = 'P';
  readonly #ui: Ui;
  readonly #catalogue = new Catalogue();
  #uses: { readonly version: string; readonly counts: Map<string, number> } | undefined;

  constructor(ui: Ui) {
    this.#ui = ui;
    ui.session.refreshPlugins().then(ui.host.redraw, () => {});
    ui.log.addRead('List the plugins', {
      words: ['plugin', 'list'],
      call: { method: 'GET', path: `${adminPath('plugins')}?all=true` },
    });
  }

  get textHandler(): TextHandler | undefined {
    return this.#catalogue.textHandler;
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
      const holders = PLUGIN_HOLDERS.filter((kind) => pluginCalled(ui.session.pluginsFor(kind), name as string));
      ui.navigator.push(new ChooserScreen(ui, `Add ${name} to`, (words) => objectChoices(ui, holders, words, addTo)));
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
