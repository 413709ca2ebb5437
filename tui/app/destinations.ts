// The tabs, and the keys that lead to them.
import type { LiveRule } from '../../src/insight/apply.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { CatalogueScreen } from '../plugins/catalogue-screen.ts';
import { ResourceScreen } from '../resources/resource-screen.ts';
import { KIND_TABS } from '../resources/tabs.ts';
import { TreeScreen } from '../resources/tree-screen.tsx';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import { CommandLogScreen } from '../watch/command-log.ts';
import { ConsoleScreen } from '../watch/console.tsx';
import { FailuresScreen } from '../watch/failures.ts';
import { GatewayLogScreen } from '../watch/gateway-log.ts';
import { HistoryScreen } from '../watch/history.ts';
import { LiveScreen } from '../watch/live.ts';
import { OverviewScreen } from '../watch/overview.tsx';
import { UsageScreen } from '../watch/usage.ts';
import type { Binding } from '../widgets/binding.ts';

export interface Destination {
  readonly key: string;
  readonly title: string;
  /** It comes back as it was left. */
  readonly isKept?: boolean;
  create(ui: Ui): Screen;
}

const selectedIn = (screen: Screen): LiveRule | undefined =>
  screen instanceof ResourceScreen ? screen.selected : undefined;

export const KINDS: readonly Destination[] = Object.entries(KIND_TABS).map(([kind, { key, title }]) => ({
  key,
  title,
  isKept: true,
  create: (ui) => new ResourceScreen(ui, kind as KindName),
}));

export const VIEWS: readonly Destination[] = [
  { key: 'o', title: 'Overview', create: (ui) => new OverviewScreen(ui) },
  { key: 'l', title: 'Live', create: (ui) => new LiveScreen(ui) },
  { key: 'F', title: 'Failures', create: (ui) => new FailuresScreen(ui) },
  { key: 'c', title: 'Console', isKept: true, create: (ui) => new ConsoleScreen(ui) },
  { key: 'h', title: 'History', create: (ui) => new HistoryScreen(ui) },
  { key: 'T', title: 'Tree', create: (ui) => new TreeScreen(ui, selectedIn(ui.navigator.top)) },
  { key: 'O', title: 'Log', create: (ui) => new GatewayLogScreen(ui) },
  { key: 'U', title: 'Usage', create: (ui) => new UsageScreen(ui) },
  { key: 'P', title: 'Plugins', create: (ui) => new CatalogueScreen(ui) },
  { key: 'L', title: 'Command log', create: (ui) => new CommandLogScreen(ui) },
];

/** A list of objects is always at the bottom of the stack, so Esc leads back to one. */
export class Destinations {
  readonly #ui: Ui;
  readonly #kept = new Map<string, Screen>();

  constructor(ui: Ui) {
    this.#ui = ui;
    this.#go(KINDS[0] as Destination);
  }

  bindings(): Binding[] {
    const index = KINDS.findIndex(({ key }) => key === this.#ui.navigator.screens[0]?.tab);
    const turn = (by: number) => () => this.#go(KINDS.at((index + by) % KINDS.length) as Destination);
    return [
      ...[...VIEWS, ...KINDS].map((place) => ({
        keys: [place.key],
        label: place.title,
        isQuiet: true,
        run: () => this.#go(place),
      })),
      { keys: [']'], label: 'the next kind', isQuiet: true, run: turn(1) },
      { keys: ['['], label: 'the previous kind', isQuiet: true, run: turn(-1) },
    ];
  }

  #go(place: Destination): void {
    const { navigator } = this.#ui;
    const screen = this.#kept.get(place.key) ?? place.create(this.#ui);
    if (place.isKept) this.#kept.set(place.key, screen);
    navigator.reset(...(KINDS.includes(place) ? [] : navigator.screens.slice(0, 1)), screen);
  }
}
