import type { ReactNode } from 'react';
import { listCall } from '../../src/client/calls.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { Failure } from '../../src/insight/traffic.ts';
import { learnChain, type PluginUse } from '../../src/resources/effective.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { editRaw } from '../changes/raw-edit.ts';
import { ObjectPluginsScreen } from '../plugins/object-screen.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { bold, type Line, styled, wrapped } from '../text/line.ts';
import { ConsoleScreen } from '../watch/console.tsx';
import { requestFor } from '../watch/console-fields.ts';
import { fixLabel } from '../watch/fix-key.ts';
import { HistoryScreen } from '../watch/history.ts';
import { LiveScreen } from '../watch/live.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Query } from '../widgets/query.ts';
import { batchKeys } from './batch-keys.ts';
import { detailOf } from './detail.ts';
import { openNodes } from './fix.ts';
import { ObjectList } from './object-list.ts';
import { byUrgency, failuresOf, RecentPast } from './recent-past.ts';
import { KIND_TABS } from './tabs.ts';
import { WizardScreen } from './wizard.tsx';

/** The objects of one kind. */
export class ResourceScreen implements Screen {
  readonly tab: string;
  readonly #ui: Ui;
  readonly #kind: KindName;
  readonly #list: ObjectList;
  readonly #past: RecentPast;
  readonly #chain: Query<PluginUse[]>;
  /** It was reached by a link, so Esc goes straight back there. */
  readonly #isFromLink: boolean;

  constructor(ui: Ui, kind: KindName, linkedId?: string) {
    this.#ui = ui;
    this.#kind = kind;
    this.tab = KIND_TABS[kind].key;
    this.#list = new ObjectList(ui, kind);
    this.#past = new RecentPast(ui);
    this.#chain = new Query(ui.host.redrawLater);
    this.#isFromLink = linkedId !== undefined;
    if (linkedId !== undefined) {
      this.#list.panes.selection.select(linkedId);
      this.#list.panes.focus = 'detail';
    }
    if (!kinds[kind].parent)
      ui.log.addRead(`List the ${KIND_TABS[kind].title.toLowerCase()}`, {
        words: [kinds[kind].noun, 'list'],
        call: listCall(kind),
      });
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.panes.filter.textHandler;
  }

  get selected(): LiveRule | undefined {
    return this.#list.panes.selection.selected;
  }

  update(): void {
    const { session } = this.#ui;
    session.kindOnScreen = this.#kind;
    this.#list.update();
    const { selected } = this;
    if (selected && session.isOnline && this.#list.statusOf(selected)) this.#past.follow(selected);
    if (selected?.kind === 'route' && session.status)
      this.#chain.want(`${selected.id} ${session.version}`, 0, () =>
        session.client.insight.chain(selected.id).then(learnChain),
      );
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    const { navigator, options, host } = ui;
    const kind = this.#kind;
    const { selected } = this;
    const list = this.#list;
    const onSaved = (id: string): void => {
      this.#list.panes.filter.set('');
      this.#list.panes.selection.select(id);
    };
    const create: Binding = {
      keys: ['n'],
      label: 'new',
      isChange: true,
      run: () => navigator.push(new WizardScreen(ui, { kind, onSaved })),
    };
    const { runWorkshop } = options;
    const workshop =
      runWorkshop && !selected && kind === 'route'
        ? [{ keys: ['w'], label: 'workshop', run: () => host.lend(runWorkshop) }]
        : [];
    const back =
      this.#isFromLink && this.#list.panes.focus === 'detail'
        ? [{ keys: ['esc'], label: 'back', run: () => navigator.pop() }]
        : [];
    const batch = batchKeys(ui, list.marks, list.panes.selection);
    const [edit, ...objectKeys] = selected ? this.#objectKeys(selected) : [];
    const first = [...(selected ? this.#fixKeys(selected) : []), ...list.failingKeys()];
    const own = [create, ...workshop, ...(edit ? [edit] : [])];
    // The footer names as many as fit, in this order.
    const often =
      list.marks.count > 0
        ? [...back, ...batch, ...first, ...list.panes.bindings(), ...list.markKeys(), ...own]
        : [...back, ...first, ...list.panes.bindings(), ...own, ...batch.slice(0, 2), ...list.markKeys()];
    return [...often, ...list.sortKeys(), ...objectKeys, ...batch.slice(2)];
  }

  view(size: Size): ReactNode {
    const ui = this.#ui;
    const rules = ui.session.rules.all(this.#kind);
    return this.#list.panes.view(size, {
      title: KIND_TABS[this.#kind].title,
      note: this.#list.note,
      columns: this.#list.columns,
      rows: rules.length,
      empty: (width) => this.#invitation().flatMap((line) => wrapped(line, width, 7)),
      titleOf: (rule) => describeRef(rule) + (rule.value.name === undefined ? '' : ` · ${rule.value.name}`),
      detailOf: (rule, width) =>
        detailOf(ui, rule, {
          width,
          chain: rule.kind === 'route' ? this.#chain.value : undefined,
          past: this.#list.statusOf(rule) && { trend: this.#past.trend, failures: this.#failures(rule) },
          failingNodes: this.#list.failingNodes,
          has5xxNow: this.#has5xx(rule),
          openPlugin: (name) => ui.navigator.push(new ObjectPluginsScreen(ui, rule, name)),
        }),
    });
  }

  #has5xx(rule: LiveRule): boolean {
    return (this.#list.statusOf(rule)?.share5xx ?? 0) > 0;
  }

  #failures(rule: LiveRule, all = this.#past.failures.value ?? []): Failure[] {
    return byUrgency(all, this.#has5xx(rule));
  }

  #fixKeys(rule: LiveRule): Binding[] {
    const ui = this.#ui;
    const status = this.#list.statusOf(rule);
    if (!status) return [];
    const isTroubled = status.isFailing || this.#has5xx(rule) || (status.health?.down ?? 0) > 0;
    const [known] = this.#failures(rule);
    const open = (failure: Failure | undefined): void => {
      if (failure && (failure.request.status >= 500 || !status.health?.down)) ui.fix(failure.request);
      else if (status.health?.down) openNodes(ui, rule);
      else ui.status.warn(`No request to ${describeRef(rule)} has failed lately.`);
    };
    // The key may come before the detail has its failures.
    const ask = async (): Promise<void> => {
      const [failure] = this.#failures(rule, await failuresOf(ui.session, rule));
      if (ui.navigator.top === this) open(failure);
    };
    return [
      { keys: ['f'], label: fixLabel(ui), isQuiet: !isTroubled && !known, run: () => (known ? open(known) : ask()) },
    ];
  }

  #objectKeys(opened: LiveRule): Binding[] {
    const ui = this.#ui;
    const { kind, id } = opened;
    const { whyNotGw } = ui.session;
    const open = (screen: () => Screen) => () => ui.navigator.push(screen());
    const hasPlugins = PLUGIN_HOLDERS.includes(kind) || kind === 'credential';
    const keys: (Binding | false)[] = [
      { keys: ['e'], label: 'edit', isChange: true, run: open(() => new WizardScreen(ui, { kind, opened })) },
      hasPlugins && { keys: ['p'], label: 'plugins', run: open(() => new ObjectPluginsScreen(ui, opened)) },
      kind === 'route' && {
        keys: ['r'],
        label: 'try a request',
        run: open(() => new ConsoleScreen(ui, requestFor(ui.session, opened))),
      },
      (kind === 'route' || kind === 'consumer') && {
        keys: ['t'],
        label: 'its live requests',
        whyDisabled: whyNotGw,
        run: open(() => new LiveScreen(ui, `${kind}=${id}`)),
      },
      { keys: ['E'], label: 'edit as YAML', isChange: true, run: () => editRaw(ui, opened, 'yaml') },
      { keys: ['J'], label: 'edit as JSON', isChange: true, run: () => editRaw(ui, opened, 'json') },
      { keys: ['H'], label: 'its history', whyDisabled: whyNotGw, run: open(() => new HistoryScreen(ui, opened)) },
    ];
    return keys.filter((binding) => binding !== false);
  }

  #invitation(): Line[] {
    const { session, options } = this.#ui;
    const { title, purpose } = KIND_TABS[this.#kind];
    const offer = (key: string, text: string): Line => ['    ', styled(key, 'accent', 'bold'), `  ${text}`];
    const isFirst = this.#kind === 'route';
    const offers = [
      ...(session.whyReadOnly ? [] : [offer('n', isFirst ? 'Make the first one, step by step' : 'Make one')]),
      ...(isFirst && options.runWorkshop ? [offer('w', 'Learn by doing, in the workshop')] : []),
      ...(isFirst ? [offer('?', 'See all the keys')] : []),
    ];
    return [
      [],
      ['  ', bold(`No ${title.replace(/^[A-Z](?!raph)/, (first) => first.toLowerCase())} yet.`)],
      ['  ', purpose],
      [],
      ...offers,
    ];
  }
}
