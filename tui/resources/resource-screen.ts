import type { ReactNode } from 'react';
import { listCall } from '../../src/client/calls.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { learnChain, type PluginUse } from '../../src/resources/effective.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { EditProposal } from '../changes/proposal.ts';
import { editRaw } from '../changes/raw-edit.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { ObjectPluginsScreen } from '../plugins/object-screen.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import { summaryOf } from '../session/summary.ts';
import type { Size } from '../terminal/size.ts';
import { bold, type Line, styled, wrapped } from '../text/line.ts';
import { ConsoleScreen } from '../watch/console.tsx';
import { requestFor } from '../watch/console-fields.ts';
import { HistoryScreen } from '../watch/history.ts';
import { LiveScreen } from '../watch/live.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { Query } from '../widgets/query.ts';
import { detailOf } from './detail.ts';
import { columnsOf } from './rows.ts';
import { KIND_TABS } from './tabs.ts';
import { WizardScreen } from './wizard.tsx';

/** The objects of one kind. */
export class ResourceScreen implements Screen {
  readonly tab: string;
  readonly #ui: Ui;
  readonly #kind: KindName;
  readonly #list = new ListWithDetail<LiveRule>(({ id }) => id);
  readonly #chain: Query<PluginUse[]>;
  /** It was reached by a link, so Esc goes straight back there. */
  readonly #isFromLink: boolean;

  constructor(ui: Ui, kind: KindName, linkedId?: string) {
    this.#ui = ui;
    this.#kind = kind;
    this.tab = KIND_TABS[kind].key;
    this.#chain = new Query(ui.host.redrawLater);
    this.#isFromLink = linkedId !== undefined;
    if (linkedId !== undefined) {
      this.#list.selection.select(linkedId);
      this.#list.focus = 'detail';
    }
    if (!kinds[kind].parent)
      ui.log.addRead(`List the ${KIND_TABS[kind].title.toLowerCase()}`, {
        words: [kinds[kind].noun, 'list'],
        call: listCall(kind),
      });
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.filter.textHandler;
  }

  update(): void {
    const { session } = this.#ui;
    session.kindOnScreen = this.#kind;
    this.#list.setItems(session.rules.all(this.#kind), (rule) => summaryOf(rule).text);
    const { selected } = this.#list.selection;
    if (selected?.kind === 'route' && session.status)
      this.#chain.want(`${selected.id} ${session.version}`, 0, () =>
        session.client.insight.chain(selected.id).then(learnChain),
      );
  }

  bindings(): Binding[] {
    const ui = this.#ui;
    const { navigator, options, host } = ui;
    const kind = this.#kind;
    const { selected } = this.#list.selection;
    const onSaved = (id: string): void => {
      this.#list.filter.set('');
      this.#list.selection.select(id);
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
      this.#isFromLink && this.#list.focus === 'detail'
        ? [{ keys: ['esc'], label: 'back', run: () => navigator.pop() }]
        : [];
    return [...back, ...this.#list.bindings(), create, ...workshop, ...(selected ? this.#objectKeys(selected) : [])];
  }

  view(size: Size): ReactNode {
    const ui = this.#ui;
    const rules = ui.session.rules.all(this.#kind);
    return this.#list.view(size, {
      title: KIND_TABS[this.#kind].title,
      columns: columnsOf(this.#kind, rules),
      rows: rules.length,
      empty: (width) => this.#invitation().flatMap((line) => wrapped(line, width, 7)),
      titleOf: (rule) => describeRef(rule) + (rule.value.name === undefined ? '' : ` · ${rule.value.name}`),
      detailOf: (rule, width) =>
        detailOf(ui, rule, {
          width,
          chain: rule.kind === 'route' ? this.#chain.value : undefined,
          openPlugin: (name) => ui.navigator.push(new ObjectPluginsScreen(ui, rule, name)),
        }),
    });
  }

  #objectKeys(opened: LiveRule): Binding[] {
    const ui = this.#ui;
    const { kind, id } = opened;
    const { whyNotGw } = ui.session;
    const open = (screen: () => Screen) => () => ui.navigator.push(screen());
    const hasPlugins = PLUGIN_HOLDERS.includes(kind) || kind === 'credential';
    const keys: (Binding | false)[] = [
      { keys: ['e'], label: 'edit', isChange: true, run: open(() => new WizardScreen(ui, { kind, opened })) },
      {
        keys: ['d', 'delete'],
        label: 'delete',
        isChange: true,
        run: open(() => new ReviewScreen(ui, new EditProposal(ui, [{ kind, id, opened }]))),
      },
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
