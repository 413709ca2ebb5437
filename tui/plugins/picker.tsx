import type { ReactNode } from 'react';
import { withSecretsMasked } from '../../src/client/masking.ts';
import { isObject, type JsonObject, withValueAt } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type Plugins, pluginCalled, pluginSchemaOn } from '../../src/resources/object-schema.ts';
import { catalogueOf } from '../../src/resources/plugin-catalogue.ts';
import { confOf, isPluginDisabled, withoutPlugin, withPluginSwitched } from '../../src/resources/plugin-edits.ts';
import { pluginSourcesOf } from '../../src/resources/references.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { schemaProblems } from '../forms/form.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { yamlLines } from '../text/diff.ts';
import { bad, dim, good, type Line, warning, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { aboutPlugin, Catalogue, type CatalogueRow } from './catalogue.tsx';
import { PluginFormScreen } from './plugin-form.tsx';

/** An object whose plugins are being changed: a stored one, or a draft. */
export interface PluginHolder {
  /** With its stored secrets masked. */
  value(): JsonObject;
  stored(): JsonObject | undefined;
  /** Called as a change begins. What it returns takes the changed object. */
  begin(): (value: JsonObject, form?: PluginFormScreen) => void;
  refusals?(): readonly Problem[];
  /** Present in a wizard. */
  onContinue?(): void;
}

const CONTINUE: CatalogueRow = { name: 'Continue →', state: '', category: '', summary: '' };

/** The catalogue, for one object: its own plugins first, then those that it inherits, then the rest. */
export class PluginPicker {
  readonly #ui: Ui;
  readonly #ref: ResourceRef;
  readonly #holder: PluginHolder;
  readonly #catalogue = new Catalogue();

  constructor(ui: Ui, ref: ResourceRef, holder: PluginHolder, selected?: string) {
    this.#ui = ui;
    this.#ref = ref;
    this.#holder = holder;
    ui.session.refreshPlugins().then(ui.host.redraw, () => {});
    if (selected !== undefined) this.#catalogue.selection.select(selected);
  }

  get textHandler(): TextHandler | undefined {
    return this.#catalogue.textHandler;
  }

  get #offered(): Plugins {
    return this.#ui.session.pluginsFor(this.#ref.kind);
  }

  update(): void {
    const plugins = this.#offered;
    const value = this.#holder.value();
    const known = catalogueOf(plugins).filter(
      ({ name }) => this.#ref.kind !== 'credential' || plugins[name]?.consumer_schema,
    );
    const lacked = Object.keys(value.plugins ?? {}).filter((name) => !known.some((plugin) => plugin.name === name));
    const rows = [...lacked.map((name) => ({ name, category: 'unknown', summary: '' })), ...known].map((plugin) => {
      const [conf, source] = [confOf(value, plugin.name), this.#sourceOf(value, plugin.name)];
      if (conf !== undefined)
        return { ...plugin, rank: 0, state: isPluginDisabled(conf) ? warning('○ off') : good('● on') };
      return { ...plugin, rank: source ? 1 : 2, state: source ? dim(`from ${describeRef(source)}`) : '' };
    });
    this.#catalogue.setRows([...(this.#holder.onContinue ? [CONTINUE] : []), ...rows.sort((a, b) => a.rank - b.rank)]);
  }

  refuse([first]: readonly Problem[]): void {
    if (first?.path[0] === 'plugins') this.#catalogue.selection.select(first.path[1]);
  }

  bindings(): Binding[] {
    const { selected } = this.#catalogue.selection;
    if (selected === CONTINUE)
      return [
        { keys: ['enter'], label: 'review', run: () => this.#holder.onContinue?.() },
        ...this.#catalogue.bindings(),
      ];
    if (!selected) return this.#catalogue.bindings();
    const { name } = selected;
    const value = this.#holder.value();
    const [conf, source] = [confOf(value, name), this.#sourceOf(value, name)];
    const isOn = conf === undefined ? source !== undefined : !isPluginDisabled(conf);
    const whyNotOwn = source
      ? `This plugin comes from ${describeRef(source)}. Remove it there, or press Space to disable it here.`
      : 'This object does not have that plugin.';
    return [
      {
        keys: ['enter'],
        label: conf === undefined ? 'add' : 'settings',
        isChange: true,
        run: () => this.configure(name),
      },
      { keys: ['space'], label: isOn ? 'disable' : 'enable', isChange: true, run: () => this.#switch(name, !isOn) },
      {
        keys: ['d', 'delete'],
        label: 'remove',
        isChange: true,
        whyDisabled: conf === undefined ? whyNotOwn : undefined,
        run: () => this.#holder.begin()(withoutPlugin(value, name)),
      },
      ...this.#catalogue.bindings(),
    ];
  }

  view(size: Size, title: string, note: Line = []): ReactNode {
    return this.#catalogue.view(size, title, note, (width) => this.#about(width));
  }

  configure(name: string, value = this.#holder.value()): void {
    const commit = this.#holder.begin();
    const conf = confOf(value, name);
    const form = new PluginFormScreen(this.#ui, {
      holder: this.#ref,
      name,
      conf: isObject(conf) ? conf : {},
      stored: confOf(this.#holder.stored(), name),
      onSubmit: (changed, screen) => {
        this.#catalogue.filter.set('');
        if (this.#holder.onContinue) this.#catalogue.selection.setItems([CONTINUE]);
        commit(withValueAt(value, ['plugins', name], changed) as JsonObject, screen);
      },
    });
    form.refuse(this.#holder.refusals?.() ?? []);
    this.#catalogue.filter.isTyping = false;
    this.#ui.navigator.push(form);
  }

  #switch(name: string, isOn: boolean): void {
    const value = this.#holder.value();
    const switched = withPluginSwitched(value, name, isOn);
    const conf = confOf(switched, name) as JsonObject;
    // A bare switch only kept an inherited plugin off; left as empty settings, it would replace that one's.
    const inheritsAgain = isOn && Object.keys(conf).length === 0 && this.#sourceOf(value, name);
    if (isOn && !inheritsAgain && schemaProblems(this.#schemaOf(name) ?? {}, conf).length > 0)
      this.configure(name, switched);
    else this.#holder.begin()(inheritsAgain ? withoutPlugin(value, name) : switched);
  }

  #about(width: number): Line[] {
    const { selected } = this.#catalogue.selection;
    if (!selected) return [];
    const { session, showsSecrets } = this.#ui;
    const value = this.#holder.value();
    if (selected === CONTINUE) {
      const own = Object.keys(value.plugins ?? {});
      return wrapped(
        [
          own.length > 0 ? `Plugins so far: ${own.join(', ')}.` : 'No plugins so far.',
          ' Press Enter to review the change, or / to find a plugin to add.',
        ],
        width,
      );
    }
    const { name } = selected;
    const refusals = (this.#holder.refusals?.() ?? []).filter(({ path }) => path[0] === 'plugins' && path[1] === name);
    const conf = confOf(showsSecrets ? value : withSecretsMasked(this.#ref.kind, value, session.plugins), name);
    return [
      ...refusals.flatMap(({ message }) => wrapped([bad(`✗ ${message}`)], width, 2)),
      ...(isObject(conf) && Object.keys(conf).length > 0 ? [...yamlLines(conf), []] : []),
      ...aboutPlugin(pluginCalled(this.#offered, name), this.#schemaOf(name), width),
    ];
  }

  #schemaOf(name: string): Schema | undefined {
    return pluginSchemaOn(this.#ref.kind, pluginCalled(this.#offered, name));
  }

  /** The plugin config, service or group that gives the holder this plugin. */
  #sourceOf(value: JsonObject, name: string): ResourceRef | undefined {
    return pluginSourcesOf(this.#ref, value).find(
      (source) => confOf(this.#ui.session.rules.get(source)?.value, name) !== undefined,
    );
  }
}
